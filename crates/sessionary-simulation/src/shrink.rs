//! Delta debugging: leaves out of a plan whatever its failure does not need.

use crate::plan::{Action, Plan, Step, Via, Visit};

/// A plan that still `fails`, and no longer does with any one more simplification.
pub(crate) fn shrink(mut plan: Plan, fails: impl Fn(&Plan) -> bool) -> Plan {
    loop {
        drop_steps(&mut plan, &fails);
        match simpler(&plan).into_iter().find(&fails) {
            Some(simpler) => plan = simpler,
            None => return plan,
        }
    }
}

/// Tries to leave out runs of steps, from half of them down to one.
fn drop_steps(plan: &mut Plan, fails: impl Fn(&Plan) -> bool) {
    let mut length = plan.steps.len() / 2;
    while length > 0 {
        let mut start = 0;
        while start < plan.steps.len() {
            let mut shorter = plan.clone();
            shorter.steps.drain(start..plan.steps.len().min(start + length));
            if fails(&shorter) {
                *plan = shorter;
            } else {
                start += length;
            }
        }
        length /= 2;
    }
}

/// The plans that differ from `plan` by one simplification.
fn simpler(plan: &Plan) -> Vec<Plan> {
    let mut plans = Vec::new();
    let mut with = |change: &dyn Fn(&mut Plan)| {
        let mut changed = plan.clone();
        change(&mut changed);
        plans.extend((changed != *plan).then_some(changed));
    };
    with(&|it| it.settings.https = true);
    with(&|it| it.settings.one_device = false);
    with(&|it| it.settings.evicts = false);
    with(&|it| it.settings.carries = false);
    with(&|it| it.settings.single_page = false);
    with(&|it| it.settings.relayed = false);
    with(&|it| it.settings.processes.dedup_by_key(|process| process.site));
    with(&|it| it.settings.processes.iter_mut().for_each(|process| process.gateway = false));
    with(&|it| {
        let lifetime = it.settings.processes[0].lifetime;
        it.settings.processes.iter_mut().for_each(|process| process.lifetime = lifetime);
    });
    for (index, step) in plan.steps.iter().enumerate() {
        with(&|it| _ = it.steps.remove(index));
        for simpler in simpler_steps(step) {
            with(&|it| it.steps[index] = simpler.clone());
        }
    }
    plans
}

fn simpler_steps(step: &Step) -> Vec<Step> {
    let without_each = |mishaps: &[_]| {
        let without = |index: usize| [&mishaps[..index], &mishaps[index + 1..]].concat();
        (0..mishaps.len()).map(without).collect::<Vec<_>>().into_iter()
    };
    match step {
        Step::Visit(visit) => {
            let action = match visit.action {
                Action::Login { user, .. } => Action::Login { user, remember: false },
                Action::ListDevices => Action::Look,
                other => other,
            };
            let calmer =
                without_each(&visit.mishaps).map(|mishaps| Visit { mishaps, ..visit.clone() });
            let plainer = [
                Visit { action, ..visit.clone() },
                Visit { via: Via::Navigation, ..visit.clone() },
            ];
            calmer.chain(plainer).map(Step::Visit).collect()
        }
        Step::Revoke(user, mishaps) => {
            without_each(mishaps).map(|it| Step::Revoke(user, it)).collect()
        }
        Step::KeepUsing(visit, span) => vec![Step::Wait(*span), Step::Visit(visit.clone())],
        _ => Vec::new(),
    }
}
