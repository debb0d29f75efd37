package setup

import (
	"context"
	"errors"
	"strings"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// Asker puts a question to the operator, after a line of explanation. A secret answer is not shown.
type Asker func(ctx context.Context, explanation, prompt string, secret bool) (string, error)

type question struct {
	variable, explanation string
	answer                *string
	// need is the set of settings that checks the answer.
	need             settings.Need
	secret, optional bool
}

func (r *run) questions() []question {
	key := "Stripe's secret key, from the Dashboard under API keys. Begin with the test key."
	if r.Live {
		key = "Stripe's live key, from the Dashboard under API keys."
	}
	questions := []question{
		{variable: "STRIPE_SECRET_KEY", answer: &r.Values.StripeSecretKey, need: settings.Stripe, secret: true, explanation: key},
		{
			variable: "PURSER_PUBLIC_URL", answer: &r.Values.PublicURL, need: settings.Policy,
			explanation: "Where tenants and Stripe will reach Purser, such as https://billing.example.com.",
		},
		{
			variable: "NWC_URL", answer: &r.Values.NWCURL, need: settings.Lightning, secret: true,
			explanation: "The nostr+walletconnect:// URL of the wallet that receives payments, or off for cards only.",
		},
	}
	// Whoever has answered this with nothing is not asked again.
	if r.stored.StripeSecretKey == "" && r.Values.RobotIndexerRelays == "" {
		questions = append(questions, question{
			variable: "ROBOT_OUTBOX_RELAYS", answer: &r.Values.RobotOutboxRelays, need: settings.Robot, optional: true,
			explanation: "Nostr relays that hold your tenants' profiles, as wss:// URLs with commas between. With none, tenants get no DMs.",
		})
	}
	return questions
}

// interview fills in what only the operator knows.
func (r *run) interview(ctx context.Context) error {
	var missing settings.Problems
	for _, q := range r.questions() {
		switch {
		case *q.answer != "":
		case r.Ask != nil:
			if err := r.ask(ctx, q); err != nil {
				return err
			}
		case !q.optional:
			missing = append(missing, settings.Problem{Setting: q.variable, Message: "is not set, and there is no terminal to ask on. " + q.explanation})
		}
	}
	switch {
	case len(missing) > 0:
		return missing
	case r.Live && !r.live():
		return errors.New("--live needs a live key, and STRIPE_SECRET_KEY is a test key")
	}
	return nil
}

func (r *run) ask(ctx context.Context, q question) error {
	for explanation := q.explanation; explanation != ""; {
		answer, err := r.Ask(ctx, explanation, q.variable, q.secret)
		if err != nil {
			return err
		}
		*q.answer = strings.Trim(answer, " \t\"'")
		explanation = r.objection(q)
	}
	return nil
}

// objection says what is wrong with an answer, or is empty.
func (r *run) objection(q question) string {
	switch {
	case *q.answer == "" && q.optional:
		return ""
	case *q.answer == "":
		return "This one is needed. Ctrl-C stops, and changes nothing."
	}
	alone := settings.Values{RobotSecret: newRobotSecret()}.Or(map[string]string{q.variable: *q.answer})
	_, err := settings.Load(alone, q.need, settings.Kept{})
	if problems, ok := errors.AsType[settings.Problems](err); ok {
		return problems[0].Setting + " " + problems[0].Message + "."
	}
	if q.need == settings.Stripe && r.Live && !r.live() {
		return "That is a test key."
	}
	return ""
}
