 
couenne: Optimization interrupted on limit.

Options
3
1
1
0
24
0
72
0
objno 0 410
