\ Two plants share the firm's steel.
Maximize
 profit: 3 north_beams + north_bolts + 2 south_beams + south_bolts
Subject To
 steel: 2 north_beams + south_beams <= 7
 north: north_beams + north_bolts <= 4
 south: south_beams + south_bolts <= 3
End
