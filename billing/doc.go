// Package billing holds every billing rule, and does no I/O.
//
// Two functions drive it. [Evolve] folds one event of the log into the state.
// [Decide] looks at the state and names the one thing to do next; whatever comes
// of doing it returns as an event.
//
// Events are of three kinds: news from outside (relay activity, webhooks),
// [Command]s that a person gave, and facts that the executor recorded. Each file
// covers one topic: its state, the events that change it, and the rule that acts
// on it. decide.go lists the rules in order of priority. The arithmetic of prices,
// amounts, usage and deadlines is in the packages under internal.
//
// # Kept for the first release
//
// These names remain so that what the first release stored replays as it did. Their
// rules are in the files named format1. Do not use them in new code.
//
//   - [Wishes.CancelAtPeriodEnd], [Wishes.Paused], [Wishes.PausedByOwner], [Wishes.TrialEnd],
//     and all of [Ended] but its Account: use [Tenant.Agreement].
//   - [Credit], [Unbilled], [Tenant.Credits], [Tenant.Unbilled], [CreditBalance.Credit],
//     [Collection.RefundOffset], [UpdateSubscription.Owed], [CancelSubscription.Owed] and
//     [CancelSubscription.Prorate]: the ledger values unused time, and [QuoteChange] shows what it comes to.
//   - [CreateSubscription.Anchor]: use [CreateSubscription.BillingDay].
package billing
