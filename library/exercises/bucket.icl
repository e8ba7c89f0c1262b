% Frame axioms: a bucket that leaks.
%
% fill always fills the bucket, and tip always empties it. During any other
% action a full bucket leaks dry with probability 0.2. Add the choice and the
% one frame axiom that say so.
%
% To mark your copy: icl --batch bucket.icl bucket_marks

full(do(fill, _)).

% So far the water is gone after any other action, since no rule keeps it.
