//! The one way from what the user said of a table to the files that it has now.

use std::sync::Arc;

use datafusion::arrow::datatypes::{Field, Fields, Schema};
use datafusion::catalog::Session;
use datafusion::common::exec_err;
use datafusion::datasource::listing::ListingTableUrl;
use datafusion::error::Result;
use datafusion::object_store::ObjectMeta;

use super::declaration::Declaration;
use super::description::{DataFile, Description};
use super::error::within;
use super::file_type::Kind;
use super::listing::{Found, Listing, inner_path};
use super::snapshot::Snapshot;
use super::text::{self, Layout, Survey};
use super::{arrow, delta, parquet, partitions, places};
use crate::spark;

/// What `earlier` has learned is used again for the files that have not changed.
pub(super) async fn open(
    declared: &Declaration,
    earlier: Option<Arc<Snapshot>>,
    state: &dyn Session,
) -> Result<Arc<Snapshot>> {
    let opened = try_open(declared, earlier, state).await;
    opened.map_err(|error| within(format!("cannot read {}", declared.name()), &error))
}

async fn try_open(
    declared: &Declaration,
    earlier: Option<Arc<Snapshot>>,
    state: &dyn Session,
) -> Result<Arc<Snapshot>> {
    let earlier = earlier.filter(|earlier| earlier.suits(state));
    let footers = earlier.as_ref().map(|earlier| earlier.footers()).unwrap_or_default();
    let is_parquet = |url: &ListingTableUrl, file: &ObjectMeta| {
        footers.has(&DataFile::new(&url.object_store(), file, String::new()))
    };
    let mut listings = Vec::new();
    for path in &declared.paths {
        match Found::at(path, declared.kind, &is_parquet, state).await? {
            Found::Files(_) if declared.as_of.is_some() => {
                return exec_err!("it is no Delta table, so it has no earlier versions");
            }
            Found::Files(listing) => listings.push(listing),
            Found::Delta(_) if declared.paths.len() > 1 || declared.schema.is_some() => {
                return exec_err!(
                    "{path} is a Delta table. Declare it alone, and with no columns."
                );
            }
            Found::Delta(url) => {
                let description = delta::describe(path, &url, declared.as_of, state).await?;
                footers.keep_only(&description.files);
                return Snapshot::new(description, footers, Vec::new(), state).map(Arc::new);
            }
        }
    }

    let name = declared.name();
    let warnings = listings.iter().flat_map(|listing| &listing.warnings);
    let mut warnings: Vec<_> = warnings.map(|warning| format!("{name}: {warning}")).collect();
    let (kind, mut files) = data_files(&listings, declared)?;
    if let Some(earlier) = earlier.filter(|earlier| earlier.has_only(&files)) {
        return Ok(earlier);
    }
    let keys = keys(&mut files, declared, state)?;
    let is_key =
        |name: &str| keys.iter().any(|key| key.name().to_lowercase() == name.to_lowercase());
    let without_keys = |fields: &Fields| -> Fields {
        fields.iter().filter(|field| !is_key(field.name())).cloned().collect()
    };
    let declared_fields = declared.schema.as_ref().map(|schema| without_keys(schema.fields()));
    let may_flip = |(index, _): &(usize, &Field)| {
        declared.schema.is_none() && partitions::may_flip(*index, &files)
    };
    let mut guessed: Vec<_> =
        keys.iter().enumerate().filter(may_flip).map(|(_, key)| key.name().clone()).collect();
    let found = match (kind, declared_fields) {
        (Kind::Csv | Kind::Tsv | Kind::Json, fields) => {
            let survey = survey(kind, &mut files, declared, fields, state).await?;
            warnings.extend(survey.warnings);
            guessed.extend(survey.guessed.into_iter().filter(|name| !is_key(name)));
            survey.fields
        }
        (_, Some(fields)) => fields,
        (Kind::Arrow, None) => arrow::fields(&files, state).await?,
        (Kind::Parquet, None) => parquet::common_fields(&footers.read_all(&files, state).await?)?,
    };
    let schema = declared.schema.clone().unwrap_or_else(|| {
        let stored = without_keys(&found);
        let fields = stored.iter().map(|field| field.as_ref().clone()).chain(keys.clone());
        // A file that comes later may have a NULL where these have none.
        Arc::new(Schema::new(fields.map(|field| field.with_nullable(true)).collect::<Fields>()))
    });
    let keys = keys.iter().map(|key| key.name().clone()).collect();
    let (mapping, version, id) = (None, None, None);
    let root = listings.first().filter(|_| listings.len() == 1).map(|it| places::absolute(&it.url));
    let description =
        Description { path: name, kind, schema, keys, guessed, mapping, version, root, id, files };
    footers.keep_only(&description.files);
    Snapshot::new(description, footers, warnings, state).map(Arc::new)
}

fn data_files(listings: &[Listing], declared: &Declaration) -> Result<(Kind, Vec<DataFile>)> {
    let (mut kind, mut files) = (declared.kind, Vec::new());
    for Listing { url, files: listed, .. } in listings {
        for (object, file_type) in listed {
            let mut file = DataFile::new(&url.object_store(), object, inner_path(url, object));
            if !matches!(kind.get_or_insert(file_type.kind), Kind::Parquet | Kind::Arrow) {
                let compression = declared.compression.unwrap_or(file_type.compression);
                file.layout = Some(Layout::new(compression));
            }
            files.push(file);
        }
    }
    // A table with declared columns may come before its files.
    match kind.filter(|_| !files.is_empty() || declared.schema.is_some()) {
        Some(kind) => Ok((kind, files)),
        None => exec_err!("no such file, and no folder with data in it"),
    }
}

/// The table's partition columns. Each file is left with its values for just those.
fn keys(files: &mut [DataFile], declared: &Declaration, state: &dyn Session) -> Result<Vec<Field>> {
    let found = partitions::read_keys(files)?;
    let names = if files.is_empty() { &declared.keys } else { &found };
    let is_named = |name: &str, other: &str| name.to_lowercase() == other.to_lowercase();
    if let Some(key) = declared.keys.iter().find(|it| !names.iter().any(|name| is_named(it, name)))
    {
        return exec_err!("its files are in no folders named {key}=...");
    }
    let as_spark = spark::semantics::is_on(state.config());
    let field = |(index, name): (usize, &String)| match &declared.schema {
        None => Some(partitions::field(name, index, files, as_spark)),
        Some(schema) => {
            let field = schema.fields().iter().find(|field| is_named(field.name(), name))?;
            Some(field.as_ref().clone())
        }
    };
    let fields: Vec<_> = names.iter().enumerate().map(field).collect();
    for file in files {
        let mut is_kept = fields.iter().map(Option::is_some);
        file.keys.retain(|_| is_kept.next() == Some(true));
    }
    let fields: Vec<_> = fields.into_iter().flatten().collect();
    spark::names::check_distinct(fields.iter().map(Field::name))?;
    Ok(fields)
}

/// Reads text files through, and gives each its layout.
async fn survey(
    kind: Kind,
    files: &mut [DataFile],
    declared: &Declaration,
    fields: Option<Fields>,
    state: &dyn Session,
) -> Result<Survey> {
    let (name, zone) = (declared.name(), spark::semantics::zone(state.config()));
    for layout in files.iter_mut().filter_map(|file| file.layout.as_mut()) {
        layout.zone.clone_from(&zone);
    }
    let texts = files.iter().map(|file| file.text(&name, state)).collect::<Result<_>>()?;
    let mut survey = text::survey(texts, kind == Kind::Json, fields, declared.text.clone()).await?;
    files
        .iter_mut()
        .zip(survey.layouts.drain(..))
        .for_each(|(file, layout)| file.layout = Some(layout));
    Ok(survey)
}
