\ Hock-Schittkowski problem 35. The optimum is 1/9, at (4/3, 7/9, 4/9).
Minimize
 cost: 9 - 8 x1 - 6 x2 - 4 x3
   + [ 4 x1^2 + 4 x2^2 + 2 x3^2 + 4 x1 * x2 + 4 x1 * x3 ] / 2
Subject To
 budget: x1 + x2 + 2 x3 <= 3
End
