\ The least-variance mix of four invented assets that returns 7% a year.
\ Returns are in percent, and the variance in percent squared.
Minimize
 variance: [ 50 bonds^2 + 512 stocks^2 + 288 property^2 + 392 gold^2
   + 32 bonds * stocks + 48 bonds * property + 384 stocks * property - 88 stocks * gold ] / 2
Subject To
 invested: bonds + stocks + property + gold = 1
 return:   3 bonds + 10 stocks + 7 property + 4 gold >= 7
Bounds
 stocks <= 0.5
End
