//! The chunks of RIFF and AIFF files.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

pub fn u16_at(bytes: &[u8], at: usize, order: ByteOrder) -> Option<u16> {
    let field = *bytes.get(at..)?.first_chunk()?;
    Some(if order == ByteOrder::Big { u16::from_be_bytes(field) } else { u16::from_le_bytes(field) })
}

pub fn u32_at(bytes: &[u8], at: usize, order: ByteOrder) -> Option<u32> {
    let field = *bytes.get(at..)?.first_chunk()?;
    Some(if order == ByteOrder::Big { u32::from_be_bytes(field) } else { u32::from_le_bytes(field) })
}

pub fn u64_at(bytes: &[u8], at: usize, order: ByteOrder) -> Option<u64> {
    let field = *bytes.get(at..)?.first_chunk()?;
    Some(if order == ByteOrder::Big { u64::from_be_bytes(field) } else { u64::from_le_bytes(field) })
}

pub fn is_name(name: &[u8]) -> bool {
    name.iter().all(|&byte| byte.is_ascii_graphic() || byte == b' ')
}

/// Iterates over each chunk's name and data. A chunk whose size overruns the input is truncated. Pad bytes may be
/// missing, and stray bytes between chunks are skipped.
pub fn chunks(mut bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        bytes = &bytes[bytes.windows(4).position(is_name)?..];
        let (name, size) = (bytes.first_chunk()?, u32_at(bytes, 4, order)? as usize);
        let data;
        (data, bytes) = bytes[8..].split_at(size.min(bytes.len() - 8));
        Some((name, data))
    })
}
