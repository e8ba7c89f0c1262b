//! The language of plans: chains of tests, locals and procedures, and how plans are printed.

use crate::support::{Ask, close, session, shown};

/// A die with `sides` faces that the agent sees, and a reward for naming the face.
fn guessing_game(sides: usize) -> String {
    let faces: Vec<String> = (1..=sides).map(|face| format!("face({face}) : 1/{sides}")).collect();
    format!(
        "random([{}]).
         primitive(say(N)) <- between(1, {sides}, N).
         observable(shows(N)) <- between(1, {sides}, N).
         sense(shows(N), _) <- face(N).
         utility(0, s0).
         utility(1, do(say(N), _)) <- face(N).
         utility(0, do(say(N), _)) <- ~face(N).",
        faces.join(", ")
    )
}

#[test]
fn a_chain_takes_the_first_branch_whose_test_holds() {
    let mut icl = session(&guessing_game(4));
    let chain = "if shows(1) then say(1) elseif ~shows(3) then say(2) elseif true then say(3)";
    assert!(close(icl.number(&format!("eu({chain} else say(4) endIf).")), 0.75));
    assert!(close(
        icl.number("eu(if shows(1) then say(1) elseIf shows(2) then say(2) endif)."),
        0.5
    ));
}

#[test]
fn a_printed_plan_is_a_flat_list() {
    let mut icl = session(&guessing_game(4));
    let text = shown(&mut icl, "best_plan(1).");
    assert_eq!(text.matches("\nelseif ").count(), 2, "{text}");
    assert_eq!(text.matches("endIf").count(), 1, "{text}");
    let plan = icl.ask("best_plan(1).")["plan"].as_str().unwrap().to_owned();
    assert!(close(icl.number(&format!("eu({plan}).")), 1.0));
}

#[test]
fn elseif_is_still_a_name() {
    let mut icl = session(
        "elseif. p <- not elseif. q(elseif). elseif(1).
         sense(elseif, s0). utility(0, s0). utility(1, do(elseif, _)).",
    );
    assert!(close(icl.number("?- elseif & q(elseif) & elseif(1) & ~p."), 1.0));
    assert!(close(icl.number("eu(while elseif & true do elseif endDo)."), 1.0));
    assert!(close(icl.number("eu(if ~elseif then skip elseif elseif then elseif endIf)."), 1.0));
}

#[test]
fn a_chain_of_thousands_reads_prints_and_runs() {
    let tests: Vec<String> = (1..=3000).map(|n| format!("n = {n} then say({n})")).collect();
    let chain = format!("if {} endIf", tests.join(" elseif "));
    let mut icl = session("set(nesting, 100). utility(N, do(say(N), s0)).");
    icl.tell(&format!("proc(choose, {chain})."));
    assert!(close(icl.number("eu(n := 2999 ; choose)."), 2999.0));
    assert_eq!(icl.ask("?- proc(choose, P).")["answers"][0]["bindings"]["P"], chain);
}

#[test]
fn slips_in_a_chain_are_named() {
    for (plan, advice) in [
        ("if a then b else if c then d endIf", "write elseif"),
        ("if a then b elif c then d endIf", "did you mean elseif?"),
        ("if a then b elseif c d endIf", "`then` is due"),
        ("if a then b elseif c endIf", "`then` is missing"),
        ("if a then b else c elseif d then e endIf", "`elseif` cannot follow `else`"),
    ] {
        let text = shown(&mut session(""), &format!("eu({plan})."));
        assert!(text.contains(advice), "{plan}: {text}");
    }
}
