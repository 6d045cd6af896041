//! Chains with names.

pub struct Preset {
    pub name: &'static str,
    pub summary: &'static str,
    /// The words of the chain, as a user would type them.
    pub chain: &'static str,
}

pub fn all() -> impl Iterator<Item = Preset> {
    let rows = include_str!("../presets.txt").lines().filter(|line| !line.starts_with('#'));
    rows.filter_map(|row| {
        let mut columns = row.split('|').map(str::trim);
        Some(Preset { name: columns.next()?, summary: columns.next()?, chain: columns.next()? })
    })
}
