% A solution to the exercise patience.

consult(library(tiger)).

proc(twice,
    listen ; first := roar_left ; listen ;
    if first
        then if roar_left then open(right) endIf
        else if ~roar_left then open(left) endIf
    endIf).

proc(patient,
    lead := 0 ;
    while abs(lead) < 3 do
        listen ;
        if roar_left then lead := lead + 1 else lead := lead - 1 endIf
    endDo ;
    if lead > 0 then open(right) else open(left) endIf).
