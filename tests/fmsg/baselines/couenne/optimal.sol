 
couenne: Optimal

Options
3
1
1
0
1
0
10
10
0
0
0
1
1
0
1
0
0
0
objno 0 3
