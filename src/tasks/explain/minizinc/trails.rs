//! From the selectors in a flat model back to the conjuncts of the source.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Site;
use crate::model::{Constraint, Model, Origin};
use crate::tasks::explain::labels::Label;

/// The number of a site, the modeller's name for it, and the indices of the loop that it is the body of.
type Step = (usize, String, String);

fn steps(origin: &Origin) -> Vec<Step> {
    // MiniZinc leaves most control characters raw, which JSON forbids.
    let trail = origin.trail.as_deref().unwrap_or_default().replace(char::is_control, " ");
    serde_json::Deserializer::from_str(&trail).into_iter().map_while(Result::ok).collect()
}

/// For each conjunct, those of these origins that require its selector and those of the expressions around it, outermost first.
///
/// An expression that has conjuncts is no group itself, unless flattening has found it false without them.
pub fn groups(model: &Model, origins: &[Origin]) -> Vec<Vec<usize>> {
    let trails = origins.iter().map(steps).collect_vec();
    let items = (0..origins.len()).into_group_map_by(|&item| &trails[item][..]);
    let outer: FxHashSet<&[Step]> = trails.iter().filter_map(|trail| Some(trail.split_last()?.1)).collect();
    let is_false = |trail: &[Step]| {
        let items = items.get(trail).into_iter().flatten();
        items.flat_map(|&item| &model.constraints[origins[item].constraints.clone()]).any(|constraint| {
            matches!(constraint, Constraint::Clause(clause) if clause.iter().all(|&selector| model.holds(selector) == Some(false)))
        })
    };
    let conjuncts = trails.iter().map(Vec::as_slice).unique().filter(|trail| {
        (!outer.contains(trail) || is_false(trail)) && !(1..trail.len()).any(|end| is_false(&trail[..end]))
    });
    let group = |trail: &[Step]| {
        (1..=trail.len()).filter_map(|end| items.get(&trail[..end])).flatten().copied().collect()
    };
    conjuncts.map(group).collect()
}

/// The label of the conjunct whose selector `origin` requires.
pub fn label(sites: &[Site], origin: &Origin) -> Option<Label> {
    let mut steps = steps(origin);
    let indices = steps.iter().map(|(_, _, indices)| indices.clone()).filter(|indices| !indices.is_empty());
    let mut around = steps[..steps.len().checked_sub(1)?].iter().filter_map(|(site, ..)| sites.get(*site));
    let caller = around.find(|site| site.is_call).map(|site| format!("from {}", site.place));
    let context = indices.chain(caller).collect();
    let (site, name, _) = steps.pop()?;
    let Site { place, text, .. } = sites.get(site)?;
    Some(Label {
        place: place.clone(),
        name: Some(name).filter(|name| !name.is_empty()),
        context,
        text: text.clone(),
    })
}
