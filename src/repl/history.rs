//! What the prompt keeps from one sitting to the next, in the user's data folder.

use std::path::{Path, PathBuf};

use rustyline::history::{FileHistory, History};

/// A sitting without a place for these files is still a sitting.
pub fn data_file(name: &str) -> Option<PathBuf> {
    let folder = dirs::data_dir()?.join("icl");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join(name))
}

pub fn load(history: &mut FileHistory, path: &Path) {
    if history.load(path).is_err() && mend(path) {
        let _ = history.clear().and_then(|()| history.load(path));
    }
}

pub fn append(history: &mut FileHistory, path: &Path) {
    if history.append(path).is_err() && mend(path) {
        let _ = history.append(path);
    }
}

/// Replaces any bytes that are not UTF-8, for which the editor would refuse the whole file. Returns
/// whether there were some.
fn mend(path: &Path) -> bool {
    let Err(invalid) = String::from_utf8(std::fs::read(path).unwrap_or_default()) else {
        return false;
    };
    std::fs::write(path, &*String::from_utf8_lossy(invalid.as_bytes())).is_ok()
}
