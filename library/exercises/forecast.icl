% Sensors: is the weather forecast worth hearing?
%
% Right after listen, the sensor says_rain is on with probability 0.9 if it will
% rain and 0.2 if it will not. At any other time it is off. Add that sensor, and
% a plan called prudent that listens and takes the umbrella if rain is forecast.
%
% To mark your copy: icl --batch forecast.icl forecast_marks

primitive(take).
primitive(listen).
observable(says_rain).
random([rain : 0.3, shine : 0.7]).
carrying(do(take, _)).
carrying(do(_, S)) <- carrying(S).

effort(0, s0).
effort(E, do(take, S)) <- effort(E, S).
effort(E + 2, do(listen, S)) <- effort(E, S).

comfort(80, S) <- carrying(S).
comfort(100, S) <- ~carrying(S) & shine.
comfort(0, S) <- ~carrying(S) & rain.
utility(C - E, S) <- comfort(C, S) & effort(E, S).

% Add the choices and the rules for sense(says_rain, S), and mend this plan.
proc(prudent, take).
