//! Finding, reading and writing files.

use std::io::{ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Call;
use crate::error::{Code, Error, Result};
use crate::meter::{Limits, exceeded};
use crate::source::Source;
use crate::syntax::decode::decode;
use crate::term::{Term, Terms, View, sym};
use crate::text::nearest;
use crate::theory::{FileId, library};

/// A file that can be consulted.
#[derive(Clone)]
pub struct Located {
    pub id: FileId,
    pub name: String,
    pub built_in: Option<&'static library::File>,
}

fn file_error(message: impl Into<String>) -> Error {
    Error::new(Code::File, message)
}

fn reason(error: &std::io::Error) -> String {
    let text = error.to_string().to_lowercase();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}

/// The file name that a term spells: an atom, a string, or `folder/name`.
pub fn name_of(terms: &Terms, term: Term) -> Result<String> {
    let part = |part: Term| match terms
        .view(terms.args_of(part, sym::STRING).map_or(part, |[text]| text))
    {
        View::App(name, []) => Ok(terms.name(name)),
        _ => Err(file_error(format!(
            "{} is not a file name",
            if part.is_var() { "a variable".into() } else { terms.show(term) }
        ))
        .hint("quote a name that has a capital, a dot, a dash or a space: 'My domain.icl'")),
    };
    Ok(terms.operands(term, sym::DIVIDE).map(part).collect::<Result<Vec<_>>>()?.join("/"))
}

pub fn expand_home(name: &Path) -> PathBuf {
    name.strip_prefix("~")
        .ok()
        .zip(dirs::home_dir())
        .map_or_else(|| name.to_path_buf(), |(rest, home)| home.join(rest))
}

/// The path as it is on disk. Typed text has its accents composed, and some systems keep them
/// apart.
fn on_disk(path: PathBuf) -> PathBuf {
    if path.exists() || path.as_os_str().is_ascii() {
        return path;
    }
    let step = |found: PathBuf, part: std::path::Component| {
        let composed =
            |name: &std::ffi::OsStr| crate::syntax::decode::clean(&name.to_string_lossy());
        let entries =
            std::fs::read_dir(Path::new(".").join(&found)).into_iter().flatten().flatten();
        let twin = entries
            .map(|entry| entry.file_name())
            .find(|name| composed(name) == composed(part.as_os_str()));
        found.join(twin.unwrap_or_else(|| part.as_os_str().into()))
    };
    path.components().fold(PathBuf::new(), step)
}

pub fn id_of(path: &Path) -> FileId {
    path.canonicalize().unwrap_or_else(|_| path.to_path_buf()).into()
}

pub fn in_library(name: &str) -> Result<Located> {
    let Some(file) = library::find(name) else {
        let similar = nearest(name, library::FILES.iter().map(|file| file.name))
            .map(|name| format!("did you mean {name}?"));
        return Err(file_error(format!("the library has no file called {name}"))
            .hints(similar)
            .hint("library. lists them"));
    };
    Ok(Located {
        id: Path::new(&format!("library({})", file.name)).into(),
        name: format!("{}.icl", file.name),
        built_in: Some(file),
    })
}

/// Looks beside the consulting file, then in the working folder, then in the library.
pub fn find(name: &Path, folder: Option<&Path>) -> Result<Located> {
    let wanted = expand_home(name);
    let mut is_folder = false;
    for base in folder.into_iter().chain([Path::new("")]) {
        for extension in ["", ".icl", ".pl"] {
            let mut path = base.join(&wanted).into_os_string();
            path.push(extension);
            let path = on_disk(path.into());
            match path.metadata() {
                Ok(found) if found.is_dir() => is_folder = true,
                Ok(_) => {
                    return Ok(Located {
                        id: id_of(&path),
                        name: path.display().to_string(),
                        built_in: None,
                    });
                }
                Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                    return Err(file_error(format!(
                        "cannot read {}: {}",
                        path.display(),
                        reason(&error)
                    )));
                }
                Err(_) => {}
            }
        }
    }
    let name = name.to_string_lossy();
    in_library(&name).map_err(|_| {
        if is_folder {
            return file_error(format!("{name} is a folder, not a file"))
                .hint("name a file inside it");
        }
        let nearby = std::fs::read_dir(folder.unwrap_or(Path::new(".")))
            .into_iter()
            .flatten()
            .flatten()
            .take(2000);
        let nearby = nearby
            .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".icl")?.to_owned()));
        let similar = nearest(
            name.trim_end_matches(".icl"),
            nearby.chain(library::FILES.iter().map(|file| file.name.to_owned())),
        );
        let hint = similar.map_or("library. lists the built-in domains".into(), |name| {
            format!("did you mean {name}?")
        });
        file_error(format!("there is no file called '{name}' here or in the library")).hint(hint)
    })
}

/// The file that an argument of `consult` names.
pub fn locate(terms: &Terms, term: Term, folder: Option<&Path>) -> Result<Located> {
    match terms.args_of(term, sym::LIBRARY) {
        Some([name]) => in_library(&name_of(terms, name)?),
        None => find(Path::new(&name_of(terms, term)?), folder),
    }
}

/// Reads to the end, or refuses once past the limit on a file's size.
pub fn read_within(input: impl Read, name: &str, size: u64, limits: &Limits) -> Result<Vec<u8>> {
    let most = limits.file_size.saturating_mul(1 << 20);
    let mut bytes = Vec::with_capacity(size.min(most) as usize + 1);
    input
        .take(most.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| file_error(format!("cannot read {name}: {}", reason(&error))))?;
    if bytes.len() as u64 > most && decode(&bytes[..1024]).is_ok() {
        return Err(exceeded(
            format!("{name} is larger than {} MiB", limits.file_size),
            "file_size",
            limits.file_size,
        ));
    }
    Ok(bytes)
}

pub fn text_of(bytes: &[u8], name: &str) -> Result<String> {
    decode(bytes).map_err(|cause| {
        file_error(format!("cannot read {name}: it {cause}"))
            .hint("save the theory as plain text, in UTF-8")
    })
}

impl Located {
    pub fn folder(&self) -> Option<PathBuf> {
        self.id.parent().filter(|_| self.built_in.is_none()).map(Path::to_path_buf)
    }

    pub fn read(&self, limits: &Limits) -> Result<Arc<Source>> {
        let text = match self.built_in {
            Some(file) => crate::syntax::decode::clean(file.text),
            None => {
                let file = std::fs::File::open(&self.id).map_err(|error| {
                    file_error(format!("cannot read {}: {}", self.name, reason(&error)))
                })?;
                let size = file.metadata().map_or(0, |found| found.len());
                text_of(&read_within(file, &self.name, size, limits)?, &self.name)?
            }
        };
        Ok(Source::new(&self.name, text, 1))
    }
}

/// Where a command should write: beside the file that holds the command, if there is one.
pub(super) fn path_to_write(terms: &Terms, term: Term, call: &Call) -> Result<PathBuf> {
    Ok(on_disk(
        call.folder
            .clone()
            .unwrap_or_default()
            .join(expand_home(Path::new(&name_of(terms, term)?))),
    ))
}

/// Writes a whole file or nothing: the text goes to a new file in the same folder, which then takes
/// the name.
pub fn write(path: &Path, text: &str, may_replace: bool, if_it_exists: &str) -> Result<()> {
    let target = id_of(path);
    let failed = |error: std::io::Error| match error.kind() {
        ErrorKind::AlreadyExists => {
            file_error(format!("{} exists already", path.display())).hint(if_it_exists)
        }
        ErrorKind::NotFound => {
            file_error(format!("cannot write {}: its folder does not exist", path.display()))
        }
        _ => file_error(format!("cannot write {}: {}", path.display(), reason(&error)))
            .hint("nothing was changed: try another folder"),
    };
    let old = target.metadata().ok();
    match &old {
        Some(old) if !old.is_file() => {
            return Err(file_error(format!(
                "{} is a folder or a device, not a file",
                path.display()
            )));
        }
        Some(_) if !may_replace => return Err(failed(ErrorKind::AlreadyExists.into())),
        Some(old) if old.permissions().readonly() => {
            return Err(failed(ErrorKind::PermissionDenied.into()));
        }
        _ => {}
    }
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // An ordinary new file, so that the user's umask applies.
    let mut file = tempfile::Builder::new()
        .prefix(".icl-")
        .make_in(folder, |path| std::fs::File::create_new(path))
        .map_err(failed)?;
    old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions())).map_err(failed)?;
    file.as_file_mut()
        .write_all(text.as_bytes())
        .and_then(|()| file.as_file().sync_all())
        .map_err(failed)?;
    if may_replace { file.persist(&target) } else { file.persist_noclobber(&target) }
        .map(drop)
        .map_err(|failure| failed(failure.error))
}
