//! What search leaves behind for a proof: the clauses that it learnt, and the inferences that they rest on.
//!
//! Nothing here is justified. `proof` does that afterwards, for the few entries that the verdict needs, as Flippo et al.
//! (2024) do. An inference is noted only if conflict analysis asks for its reason, and then only once.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Atom, Engine, Lit, Reason, Status, Store, Var};

/// A longer reason of a linear inequality is not noted. It is cheaper to find it again than to keep it.
const MAX_LINEAR_REASON: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// Conflict analysis or vivification.
    Learning,
    /// A bound at the root, where the engine keeps no reasons.
    Root,
    /// A propagator, or a clause of the model.
    Inference,
}

#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub source: Source,
    /// Positions in [`Journal::atoms`].
    pub clause: &'a [u32],
    /// The earlier entries that analysis went through, in that order.
    pub uses: &'a [u32],
}

#[derive(Clone, Copy, Debug)]
pub enum Quantity {
    Value(Var),
    /// 1 if the atom holds, and otherwise 0.
    Truth(Atom),
}

/// `Σ terms + constant`.
#[derive(Debug)]
pub struct Sum {
    pub terms: Vec<(i64, Quantity)>,
    pub constant: i128,
}

/// Weights, each with a position among [`Journal::inequalities`].
pub type Combination = Arc<[(u64, usize)]>;

/// Why a cut holds both where `sum <= 0` and where `1 - sum <= 0`. Each side has a weight on its inequality, and a
/// combination. With the bounds at the root, the two add up to more than `scale · (cut - 1)`.
#[derive(Debug)]
pub struct Split {
    pub sum: Sum,
    pub scale: u64,
    pub sides: [(u64, Combination); 2],
}

/// All engines of a run write to one journal, so each entry comes after all that it rests on.
#[derive(Debug, Default)]
pub struct Journal {
    pub atoms: Vec<Atom>,
    /// Booleans, each with the atoms whose conjunction it stands for.
    pub conjunctions: Vec<(Var, Box<[Atom]>)>,
    /// Variables, each with those whose sum it stands for.
    pub totals: Vec<(Var, Box<[Var]>)>,
    /// Sums that are at most 0: those that lowering states after so many entries, and then cuts.
    pub inequalities: Vec<Sum>,
    pub stated_at: usize,
    /// For each cut, the number of entries before it, its position, and how it follows from earlier inequalities.
    pub cuts: Vec<(usize, usize, Split)>,
    /// The first inequalities add up to the objective's terms less the objective.
    pub unfolding: Combination,
    /// That sum with totals in place of some terms, each after the number of entries before it.
    pub reformulations: Vec<(usize, Sum)>,
    /// By entry, the inequalities that add up to it.
    pub combinations: FxHashMap<u32, Combination>,
    /// For each entry, where it starts in `words`, and the length of its clause. Its uses follow that.
    entries: Vec<(usize, u32, Source)>,
    words: Vec<u32>,
    positions: FxHashMap<Atom, u32>,
    /// Entries by the [`fingerprint`] of their clause. A collision would only cost the proof a hint.
    known: FxHashMap<u64, u32>,
    /// The number of variables that all engines have, and that have been named beyond those.
    variables: usize,
}

impl Journal {
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    pub fn entry(&self, number: usize) -> Entry<'_> {
        let (start, length, source) = self.entries[number];
        let end = self.entries.get(number + 1).map_or(self.words.len(), |next| next.0);
        let (clause, uses) = self.words[start..end].split_at(length as usize);
        Entry { source, clause, uses }
    }

    fn push(&mut self, source: Source, clause: &[Atom], uses: &[u32]) -> u32 {
        self.entries.push((self.words.len(), clause.len() as u32, source));
        for &atom in clause {
            self.words.push(*self.positions.entry(atom).or_insert_with(|| {
                self.atoms.push(atom);
                self.atoms.len() as u32 - 1
            }));
        }
        self.words.extend(uses);
        let number = self.entries.len() as u32 - 1;
        self.known.insert(fingerprint(clause), number);
        number
    }
}

/// A hash that ignores the order of the atoms, which watching changes.
fn fingerprint(clause: &[Atom]) -> u64 {
    // The hash of an atom is nearly linear in it, so sums of plain hashes would often collide.
    let mix = |hash: u64| (hash ^ hash >> 31).wrapping_mul(hash | 1);
    clause.iter().map(|atom| mix(FxBuildHasher.hash_one(atom))).fold(0, u64::wrapping_add)
}

/// One engine's connection to the journal.
#[derive(Clone, Debug)]
pub(super) struct Recorder {
    journal: Arc<Mutex<Journal>>,
    /// The entries that analysis has gone through since the last learnt clause.
    uses: Vec<u32>,
    /// Variables from this id on are the engine's own, and have other ids in the journal.
    first_private: usize,
    names: FxHashMap<usize, Var>,
    clause: Vec<Atom>,
    /// The combination behind what is being inferred, and those behind the reasons on the trail, by where they start.
    combination: Option<Combination>,
    combinations: Vec<(u32, Combination)>,
}

fn lock(journal: &Mutex<Journal>) -> MutexGuard<'_, Journal> {
    journal.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Recorder {
    fn rename(&self, var: Var) -> Var {
        match (var.id() >= self.first_private).then(|| self.names[&var.id()]) {
            Some(name) if var.is_negated() => -name,
            name => name.unwrap_or(var),
        }
    }

    /// The name of a new variable in the journal.
    fn introduce(&mut self, var: Var) -> Var {
        if var.id() >= self.first_private {
            let mut journal = lock(&self.journal);
            self.names.insert(var.id(), Var::from_id(journal.variables));
            journal.variables += 1;
        }
        self.rename(var)
    }

    fn load(&mut self, clause: impl IntoIterator<Item = Atom>) {
        let mut loaded = std::mem::take(&mut self.clause);
        loaded.clear();
        loaded.extend(clause.into_iter().map(|atom| Atom { var: self.rename(atom.var), ..atom }));
        self.clause = loaded;
    }

    fn push(&self, journal: &mut Journal, source: Source, uses: &[u32]) -> u32 {
        let entry = journal.push(source, &self.clause, uses);
        journal.combinations.extend(self.combination.clone().map(|combination| (entry, combination)));
        entry
    }

    fn assert(&mut self, source: Source, clause: impl IntoIterator<Item = Atom>) {
        self.load(clause);
        self.push(&mut lock(&self.journal), source, &self.uses);
        self.uses.clear();
    }

    fn rely_on(&mut self, clause: impl IntoIterator<Item = Atom>) {
        self.load(clause);
        let mut journal = lock(&self.journal);
        let known = journal.known.get(&fingerprint(&self.clause)).copied();
        let entry = known.unwrap_or_else(|| self.push(&mut journal, Source::Inference, &[]));
        self.uses.push(entry);
    }
}

impl Store {
    /// Notes an atom that has been inferred at the root, whether it holds or fails.
    #[cold]
    pub(super) fn record_bound(&mut self, atom: Atom) {
        self.recorder.iter_mut().for_each(|recorder| recorder.assert(Source::Root, [atom]));
    }

    fn record(&mut self, job: impl FnOnce(&mut Recorder, &Self)) {
        if let Some(mut recorder) = self.recorder.take() {
            job(&mut recorder, self);
            self.recorder = Some(recorder);
        }
    }

    /// States that a sum is at most 0, and returns its position. Only lowering may do that.
    pub fn state_inequality(&self, sum: Sum) -> usize {
        let mut journal = self.journal();
        journal.inequalities.push(sum);
        journal.stated_at = journal.entries();
        journal.inequalities.len() - 1
    }

    /// The same for a sum that search has derived.
    pub fn state_cut(&self, cut: Sum, split: Split) -> usize {
        let mut journal = self.journal();
        let (time, position) = (journal.entries(), journal.inequalities.len());
        journal.inequalities.push(cut);
        journal.cuts.push((time, position, split));
        position
    }

    fn journal(&self) -> MutexGuard<'_, Journal> {
        lock(&self.recorder.as_ref().expect("there is a journal").journal)
    }

    pub fn state_unfolding(&mut self, combination: Combination) {
        self.recorder.iter().for_each(|recorder| lock(&recorder.journal).unfolding = combination.clone());
    }

    /// Has `infer` draw conclusions from one reason. The journal is told of the combination that they follow from.
    pub fn infer_by(
        &mut self,
        combination: Option<&Combination>,
        because: impl IntoIterator<Item = Atom>,
        infer: impl FnOnce(&mut Self, Reason) -> Status,
    ) -> Status {
        let (start, reason) = (self.listed.len() as u32, self.reason(because));
        if let Some((recorder, combination)) = self.recorder.as_mut().zip(combination) {
            while recorder.combinations.pop_if(|later| later.0 >= start).is_some() {}
            recorder.combinations.push((start, combination.clone()));
            recorder.combination = Some(combination.clone());
        }
        let status = infer(self, reason);
        self.recorder.iter_mut().for_each(|recorder| recorder.combination = None);
        status
    }

    /// Notes a clause that follows from the reasons that were asked for since the last.
    pub(super) fn record_learnt(&mut self, clause: &[Lit]) {
        self.record(|recorder, store| {
            recorder.assert(Source::Learning, clause.iter().map(|&lit| store.atom(lit)))
        });
    }

    /// For an analysis that has led to no clause.
    pub(super) fn forget_uses(&mut self) {
        self.recorder.iter_mut().for_each(|recorder| recorder.uses.clear());
    }

    /// Notes that a clause goes on without its literals that are false at the root.
    pub(super) fn record_shortening(&mut self, clause: impl IntoIterator<Item = Atom> + Clone) {
        self.record(|recorder, store| {
            recorder.load(clause.clone());
            let whole = fingerprint(&recorder.clause);
            recorder.load(clause.into_iter().filter(|&atom| store.root_max(atom.var) >= atom.bound));
            let mut journal = lock(&recorder.journal);
            if let Some(&entry) = journal.known.get(&whole) {
                journal.known.insert(fingerprint(&recorder.clause), entry);
            }
        });
    }
}

impl Engine {
    /// Call it before the first variable is made.
    pub fn record_in(&mut self, journal: Arc<Mutex<Journal>>) {
        let (uses, names, clause, combination, combinations) = Default::default();
        let first_private = usize::MAX;
        self.store.recorder = Some(Box::new(Recorder {
            journal,
            uses,
            first_private,
            names,
            clause,
            combination,
            combinations,
        }));
    }

    pub fn has_journal(&self) -> bool {
        self.store.recorder.is_some()
    }

    /// Says that any later variable belongs to one copy of this engine alone.
    pub fn close_shared_variables(&mut self) {
        self.store.record(|recorder, store| {
            recorder.first_private = store.vars().len();
            lock(&recorder.journal).variables = recorder.first_private;
        });
    }

    /// Tells the journal that a new Boolean stands for a conjunction.
    pub fn define(&mut self, lit: Lit, parts: impl IntoIterator<Item = Atom>) {
        self.store.record(|recorder, store| {
            recorder.load(parts);
            let var = recorder.introduce(store.atom(lit).var);
            lock(&recorder.journal).conjunctions.push((var, recorder.clause[..].into()));
        });
    }

    /// Tells the journal that a new variable stands for a sum.
    pub fn define_total(&mut self, total: Var, parts: impl IntoIterator<Item = Var>) {
        self.store.record(|recorder, _| {
            let (name, parts) =
                (recorder.introduce(total), parts.into_iter().map(|part| recorder.rename(part)).collect());
            lock(&recorder.journal).totals.push((name, parts));
        });
    }

    /// Tells the journal that a sum on such variables is the objective's terms less the objective.
    pub fn reformulate(&mut self, terms: impl IntoIterator<Item = (i64, Var)>, constant: i64) {
        self.store.record(|recorder, _| {
            let terms = terms
                .into_iter()
                .map(|(factor, var)| (factor, Quantity::Value(recorder.rename(var))))
                .collect();
            let mut journal = lock(&recorder.journal);
            let time = journal.entries();
            journal.reformulations.push((time, Sum { terms, constant: constant.into() }));
        });
    }

    /// Notes the reason whose facts have just been stacked, from `first` on, for the inference of `atom` at `time`.
    #[cold]
    pub(super) fn record_reason(&mut self, reason: Reason, atom: Atom, time: u32, first: usize) {
        let (facts, clauses) = (&self.analysis.facts[first..], &self.clauses);
        if let Reason::Lazy { propagator, .. } = reason
            && facts.len() > MAX_LINEAR_REASON
            && self.propagators[propagator as usize].is_linear()
        {
            return;
        }
        self.store.record(|recorder, store| {
            // An eager reason shows the whole inference, whatever part of it analysis needs.
            let whole = store.trail.get(time as usize).map_or(atom, |event| event.var.at_least(event.proved));
            let denied = facts.iter().map(|fact| !store.trail[fact.event as usize].var.at_least(fact.bound));
            match reason {
                Reason::Clause(clause) => {
                    recorder.rely_on(clauses.lits(clause).iter().map(|&lit| store.atom(lit)))
                }
                Reason::Implied(lit) => recorder.rely_on([whole, store.atom(!lit)]),
                Reason::Lazy { .. } => recorder.rely_on(denied.chain([atom])),
                Reason::Listed { start, .. } => {
                    // One that backtracking has left behind is only a useless hint.
                    let found = recorder.combinations.binary_search_by_key(&start, |entry| entry.0);
                    recorder.combination =
                        found.ok().map(|position| recorder.combinations[position].1.clone());
                    recorder.rely_on(denied.chain([whole]));
                    recorder.combination = None;
                }
                Reason::Decision => recorder.rely_on(denied.chain([whole])),
            }
        });
    }
}
