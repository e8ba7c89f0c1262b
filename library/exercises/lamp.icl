% Situations: a lamp with a loose switch.
%
% The lamp starts off. A flip changes it, from off to on or from on to off, if
% the switch catches. Otherwise it stays as it was. Finish the rules for on(S).
%
% To mark your copy: icl --batch lamp.icl lamp_marks

primitive(flip).
random([catches(S) : 0.9, slips(S) : 0.1]).
utility(1, S) <- on(S).
utility(0, S) <- ~on(S).

% This can only turn the lamp on.
on(do(flip, S)) <- catches(S).
