 
couenne: Infeasible problem

Options
3
1
1
0
2
0
4
0
objno 0 220
