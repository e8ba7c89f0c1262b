% Plans: outwait the tiger with a loop.
%
% library(tiger). shows the domain. Write two plans. twice listens twice, opens
% the safe door if the two readings agree, and otherwise walks away. patient
% listens until one side is three readings ahead, and then opens the safe door.
%
% To mark your copy: icl --batch patience.icl patience_marks

consult(library(tiger)).

% A local variable can hold a reading, as in first := roar_left, or a count.
proc(twice, listen_once).
proc(patient, listen_once).
