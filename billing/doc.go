// Package billing holds every billing rule, and does no I/O.
//
// Two functions drive it. [Evolve] folds one event of the log into the state.
// [Decide] looks at the state and names the one thing to do next; whatever comes
// of doing it returns as an event.
//
// Events are of three kinds: news from outside (relay activity, webhooks),
// [Command]s that a person gave, and facts that the executor recorded. Each file
// covers one topic: its state, the events that change it, and the rule that acts
// on it. decide.go lists the rules in order of priority.
package billing
