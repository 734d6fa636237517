NAME          firm
OBJSENSE
    MAX
ROWS
 N  profit
 L  steel
 E  north
 G  south
COLUMNS
    a         profit    3              steel     2
    a         north     1
    b         profit    1              north     1
    café      profit    2              steel     1
    café      south     1
    d         profit    1.5            south     1
RHS
    rhs       profit    -5             steel     7
    rhs       north     4              south     1
RANGES
    rng       south     2
BOUNDS
 UP bnd       a         2.5
 LO bnd       d         -1
ENDATA
