\ Two plants share steel.
Maximize
 profit: 3 a + b + 2 café + 1.5 d + 5
Subject To
 steel: 2 a + café <= 7
 north: a + b = 4
 south: 1 <= café + d <= 3
Bounds
 a <= 2.5
 d >= -1
End
