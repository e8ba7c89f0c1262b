/// Runs input under limits that keep it short, and renders every reply both ways.
pub fn run(input: &str) {
    let mut session = icl::Session::new();
    session.run("set(steps, 20000). set(depth, 200). set(answers, 200). set(nodes, 20000). set(states, 200). set(timeout, 0.2).");
    for reply in session.run(input) {
        assert!(!reply.text().contains(['\x1b', '\r', '\0']) && !reply.json().contains('\n'));
    }
}

/// Whether the input might write a file or lift a limit. Zero bytes are dropped, so that UTF-16
/// shows its words too.
pub fn is_off_limits(bytes: &[u8]) -> bool {
    let letters: String = bytes.iter().filter(|byte| byte.is_ascii() && **byte != 0).map(|&byte| char::from(byte)).collect();
    ["save", "svg", "dot", "library", "set("].iter().any(|word| letters.contains(word))
}
