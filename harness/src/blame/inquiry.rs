//! Runs the experiments that the decision asks for, for many faults at once.

use super::culprit::{Blamed, blames};
use super::decision::{Answers, Decision, decide};
use super::experiment::Experiments;
use super::facts::{evident, facts};
use crate::discovery::Surveyed;
use crate::observe::Executor;
use crate::records::FaultRecord;
use anyhow::Result;
use std::collections::BTreeMap;
use vkproc_suite::Severity;

/// The culprits of each record.
pub(crate) fn culprits(
    executor: &Executor,
    surveyed: &Surveyed,
    records: Vec<FaultRecord>,
) -> Result<Vec<Vec<Blamed>>> {
    let facts = Vec::from_iter(
        records
            .iter()
            .map(|record| facts(executor.names, surveyed, record)),
    );
    let mut decisions = Vec::from_iter(
        records
            .iter()
            .zip(&facts)
            .map(|(record, facts)| evident(executor.names, surveyed, record, facts)),
    );
    let mut answers = vec![Answers::new(); records.len()];
    while decisions.iter().any(Option::is_none) {
        let mut open = BTreeMap::<_, Vec<_>>::new();
        for (index, decision) in decisions
            .iter_mut()
            .enumerate()
            .filter(|(_, decision)| decision.is_none())
        {
            match decide(&facts[index], &answers[index]) {
                Ok(made) => *decision = Some(made),
                Err(question) => open.entry(question).or_default().push(index),
            }
        }
        for (question, indices) in open {
            let asking = Vec::from_iter(indices.iter().map(|&index| &records[index]));
            let given = Experiments { executor, surveyed }.answer(question, &asking)?;
            for (index, answer) in indices.into_iter().zip(given) {
                answers[index].insert(question, answer);
            }
        }
    }
    let decided = records
        .into_iter()
        .zip(decisions.into_iter().flatten())
        .zip(&answers);
    let blamed = decided.map(|((mut record, decision), answers)| {
        if matches!(decision, Decision::OnlyInHost(_)) {
            record.severity = Severity::Warning;
        }
        let blames = blames(surveyed, &record, answers, decision).into_iter();
        Vec::from_iter(blames.map(|blame| Blamed {
            record: record.clone(),
            blame,
        }))
    });
    Ok(blamed.collect())
}
