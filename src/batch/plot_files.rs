//! The plots in a sweep's folder. One that the sweep no longer makes is removed, and no other.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

use crate::{
    error::{Context, Result},
    render::chart::Drawing,
    store::{cannot_write, replace},
    text::file_name,
};

/// Each plot's checksum by its name, so that one which the user has changed since is kept.
type Checksums = BTreeMap<String, u32>;

pub struct PlotFiles {
    folder: PathBuf,
    list: PathBuf,
    earlier: Checksums,
}

impl PlotFiles {
    /// Call it before `summary.csv` is replaced.
    pub fn open(sweep_folder: &Path, journals: &Path) -> Result<Self> {
        let folder = sweep_folder.join("plots");
        fs::create_dir_all(&folder).or_fail(cannot_write(&folder))?;
        let list = journals.join("plots.json");
        // Until this one is written, that of an earlier format's journals holds.
        let entries = fs::read_dir(sweep_folder).into_iter().flatten().flatten();
        let lists = entries.map(|entry| entry.path().join("plots.json"));
        let mut lists = std::iter::once(list.clone()).chain(lists);
        let earlier = match lists.find_map(|list| fs::read(list).ok()) {
            Some(json) => serde_json::from_slice(&json).ok(),
            None => released_heat_maps(sweep_folder, &folder),
        };
        Ok(Self {
            folder,
            list,
            earlier: earlier.unwrap_or_default(),
        })
    }

    pub fn replace_with(self, plots: &[(String, Drawing)]) -> Result<()> {
        let mut saved = Checksums::new();
        for (stem, drawing) in plots {
            for (kind, bytes) in [("svg", drawing.svg().into_bytes()), ("pdf", drawing.pdf())] {
                let name = format!("{}.{kind}", file_name(stem));
                replace(&self.folder.join(&name), &bytes)?;
                saved.insert(name, crc32fast::hash(&bytes));
            }
        }
        for entry in fs::read_dir(&self.folder).or_fail(self.folder.display())? {
            let entry = entry.or_fail(self.folder.display())?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if let Some(&made) = self.earlier.get(&name)
                && !saved.contains_key(&name)
                && checksum(&entry.path()) == Some(made)
            {
                fs::remove_file(entry.path()).or_fail(cannot_write(&self.folder))?;
            }
        }
        let json = serde_json::to_vec(&saved).expect("the keys are strings");
        replace(&self.list, &json)
    }
}

fn checksum(path: &Path) -> Option<u32> {
    Some(crc32fast::hash(&fs::read(path).ok()?))
}

/// Release 0.1.0 kept no list, but its summary has the labels that its heat maps are named by.
fn released_heat_maps(sweep_folder: &Path, plots: &Path) -> Option<Checksums> {
    let mut summary = csv::Reader::from_path(sweep_folder.join("summary.csv")).ok()?;
    let column = summary
        .headers()
        .ok()?
        .iter()
        .position(|name| name == "policy")?;
    let mut found = Checksums::new();
    // It drew plots for at most 16 policies, and none against the first.
    for row in summary.records().take(16).skip(1) {
        let name = file_name(&format!("versus-{}", row.ok()?.get(column)?)) + ".svg";
        if let Some(checksum) = checksum(&plots.join(&name)) {
            found.insert(name, checksum);
        }
    }
    Some(found)
}
