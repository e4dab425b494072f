//! A block's short rules as one decision diagram, which has a path for each assignment that they allow.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::functional::{Automaton, DEAD};

/// The most states before any layer, until equal ones have been merged.
const MAX_STATES: usize = 1 << 12;

/// The choices of one root. If it is not kept, its arcs are passed over, and those before may then share a choice.
pub struct Layer {
    pub choices: Range<u32>,
    pub is_kept: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Arc {
    pub choice: u32,
    pub head: u32,
}

/// Each arc leads to a lower node. Node 0 is the sink, and the last is the source.
#[derive(Clone)]
pub struct Diagram {
    arcs: Vec<Arc>,
    /// By node, where its arcs begin, and then their number.
    starts: Vec<u32>,
}

/// One automaton's part in a layer: its place in the state before and after, and its transitions if it reads that root.
struct Reader<'a> {
    before: Option<usize>,
    goes_on: bool,
    next: Option<&'a [u32]>,
}

impl Diagram {
    /// The product of automata. `positions` has the layer of each root, of which the first must be kept. `None` if it is too wide.
    pub fn of(automata: &[Automaton], layers: &[Layer], positions: &[usize], work: &mut u64) -> Option<Self> {
        let (mut states, mut active, mut unfolded) =
            (vec![Vec::<u32>::new()], Vec::<usize>::new(), Vec::new());
        let mut read = vec![0; automata.len()];
        let beginning =
            (0..automata.len()).into_group_map_by(|&at| positions[automata[at].layers[0].0.index()]);
        for (layer, Layer { choices, is_kept }) in layers.iter().enumerate() {
            let old = active.len();
            active.extend(beginning.get(&layer).into_iter().flatten());
            let readers = active.iter().enumerate().map(|(place, &at)| {
                let (root, next) = &automata[at].layers[read[at]];
                let next = (positions[root.index()] == layer).then_some(&next[..]);
                read[at] += usize::from(next.is_some());
                Reader {
                    before: (place < old).then_some(place),
                    goes_on: read[at] < automata[at].layers.len(),
                    next,
                }
            });
            let readers = readers.collect_vec();
            active.retain(|&at| read[at] < automata[at].layers.len());
            *work += (states.len() * choices.len() * (4 + readers.len() / 4)) as u64;
            let (arcs, reached) = advance(&states, &readers, choices)?;
            unfolded.push((arcs, *is_kept));
            states = reached;
        }
        Some(Self::reduced(unfolded, states.len()))
    }

    fn sink() -> Self {
        Self { arcs: Vec::new(), starts: vec![0, 0] }
    }

    /// Ends the node that has the latest arcs.
    fn close_node(&mut self) -> u32 {
        self.starts.push(self.arcs.len() as u32);
        self.nodes() as u32 - 1
    }

    /// Merges the states that have the same completions (Bryant, 1986), and drops those that have none.
    fn reduced(layers: Vec<(Vec<Vec<Arc>>, bool)>, last: usize) -> Self {
        // By state, the nodes at which it can go on.
        let (mut diagram, mut nodes) = (Self::sink(), vec![vec![0]; last]);
        for (layer, is_kept) in layers.into_iter().rev() {
            let mut known = FxHashMap::default();
            let merged = layer.into_iter().map(|arcs| {
                let arcs = arcs
                    .into_iter()
                    .flat_map(|arc| nodes[arc.head as usize].iter().map(move |&head| Arc { head, ..arc }));
                if !is_kept {
                    return arcs.map(|arc| arc.head).sorted_unstable().dedup().collect();
                }
                let node = Some(arcs.collect_vec()).filter(|arcs| !arcs.is_empty()).map(|arcs| {
                    *known.entry(arcs).or_insert_with_key(|arcs| {
                        diagram.arcs.extend(arcs);
                        diagram.close_node()
                    })
                });
                Vec::from_iter(node)
            });
            nodes = merged.collect();
        }
        diagram
    }

    /// Only the paths whose choices are all allowed.
    pub fn restricted(&self, is_allowed: &[bool]) -> Self {
        let allowed = |node: usize| self.arcs(node).iter().filter(|arc| is_allowed[arc.choice as usize]);
        let mut is_reached = vec![false; self.nodes()];
        is_reached[self.source()] = true;
        for node in (0..self.nodes()).rev() {
            if is_reached[node] {
                allowed(node).for_each(|arc| is_reached[arc.head as usize] = true);
            }
        }
        let (mut diagram, mut nodes) = (Self::sink(), vec![None; self.nodes()]);
        nodes[0] = Some(0);
        for node in (1..self.nodes()).filter(|&node| is_reached[node]) {
            let before = diagram.size();
            diagram.arcs.extend(
                allowed(node).filter_map(|&arc| Some(Arc { head: nodes[arc.head as usize]?, ..arc })),
            );
            nodes[node] = (diagram.size() > before).then(|| diagram.close_node());
        }
        diagram
    }

    /// The choices of each path, unless there are more than `most`.
    pub fn paths(&self, most: usize) -> Option<Vec<Vec<u32>>> {
        let (mut paths, mut open) = (Vec::new(), vec![(self.source(), Vec::new())]);
        while let Some((node, choices)) = open.pop() {
            open.extend(
                self.arcs(node).iter().map(|arc| (arc.head as usize, [&choices[..], &[arc.choice]].concat())),
            );
            paths.extend((node == 0 && !choices.is_empty()).then_some(choices));
            if paths.len() > most {
                return None;
            }
        }
        Some(paths)
    }

    /// Whether it has no path.
    pub fn is_empty(&self) -> bool {
        self.arcs.is_empty()
    }

    pub fn size(&self) -> usize {
        self.arcs.len()
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn source(&self) -> usize {
        self.nodes() - 1
    }

    pub fn arcs(&self, node: usize) -> &[Arc] {
        &self.arcs[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

type Advanced = (Vec<Vec<Arc>>, Vec<Vec<u32>>);

/// The arcs of each state, and the states that they lead to.
fn advance(states: &[Vec<u32>], readers: &[Reader], choices: &Range<u32>) -> Option<Advanced> {
    let (mut numbers, mut reached) = (FxHashMap::<Vec<u32>, u32>::default(), Vec::new());
    let mut step = |state: &[u32], choice: u32| {
        let mut after = SmallVec::<[u32; 64]>::new();
        for reader in readers {
            let own = reader.before.map_or(0, |place| state[place]);
            let position = own as usize * choices.len() + (choice - choices.start) as usize;
            let own = Some(reader.next.map_or(own, |next| next[position])).filter(|&own| own != DEAD)?;
            after.extend(reader.goes_on.then_some(own));
        }
        let head = numbers.get(&after[..]).copied().unwrap_or_else(|| {
            numbers.insert(after.to_vec(), reached.len() as u32);
            reached.push(after.to_vec());
            reached.len() as u32 - 1
        });
        Some(Arc { choice, head })
    };
    let arcs = states.iter().map(|state| choices.clone().filter_map(|choice| step(state, choice)).collect());
    let arcs = arcs.collect();
    (reached.len() <= MAX_STATES).then_some((arcs, reached))
}
