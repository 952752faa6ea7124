* A linear program. The greatest profit is 245, from 30 loaves and 25 cakes.
NAME BAKERY
OBJSENSE
 MAX
ROWS
 N profit
 L flour
 L oven
COLUMNS
 loaves profit 4 flour 2
 loaves oven 1
 cakes profit 5 flour 1
 cakes oven 2
RHS
 stock flour 85 oven 80
ENDATA
