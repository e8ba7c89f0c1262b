% Utility: give every world exactly one.
%
% A day with the umbrella is worth 80, whatever the weather. Without it, a fine
% day is worth 100 and a wet one 0. The rules below leave one world with no
% utility and give another two. Let check show you which, and mend them.
%
% To mark your copy: icl --batch umbrella.icl umbrella_marks

primitive(take).
random([rain : 0.3, shine : 0.7]).
carrying(do(take, _)).
carrying(do(_, S)) <- carrying(S).

utility(80, S) <- carrying(S).
utility(100, _) <- shine.
