\ Hock-Schittkowski problem 76. The optimum is -103/22, at (3/11, 23/11, 0, 6/11).
Minimize
 cost: - x1 - 3 x2 + x3 - x4
   + [ 2 x1^2 + x2^2 + 2 x3^2 + x4^2 - 2 x1 * x3 + 2 x3 * x4 ] / 2
Subject To
 first:  x1 + 2 x2 + x3 + x4 <= 5
 second: 3 x1 + x2 + 2 x3 - x4 <= 4
 third:  x2 + 4 x3 >= 1.5
End
