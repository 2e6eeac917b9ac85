//! The window.
pub fn open_window(_: Option<&std::path::Path>) -> Result<(), crate::Error> {
    Err(crate::Error::new("this build has no window"))
}
