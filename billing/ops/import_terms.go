package ops

import (
	"cmp"
	"errors"
	"fmt"
	"net/mail"
	"strconv"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/events/spelling"
)

// These bounds catch a value in the wrong column or unit.
const (
	maxCredit     = 99_999_999
	maxPaidYears  = 2
	earliestPaid  = 1_000_000_000
	maxEmailBytes = 254
)

// TenantRow is what a tenant had at the former service, as a file gives it. All but Tenant may be empty.
type TenantRow struct {
	// Source names the file and line, for messages.
	Source                                     string
	Tenant, PaidThrough, Credit, Comped, Email string
}

// formerTerms is a [TenantRow] that has been read.
type formerTerms struct {
	billing.FormerTerms
	email string
}

func (r *rows) addTenant(row TenantRow) error {
	h, err := r.of(row.Tenant)
	if err != nil {
		return err
	}
	terms, err := row.read(r.now)
	if err != nil {
		return err
	}
	if h.termsSource != "" && h.terms != terms {
		return fmt.Errorf("ambiguous: %s says something else about this tenant", h.termsSource)
	}
	h.terms, h.termsSource = terms, cmp.Or(h.termsSource, row.Source)
	return nil
}

func (row TenantRow) read(now billing.Time) (terms formerTerms, err error) {
	if terms.PaidThrough, err = readPaidThrough(row.PaidThrough, now); err != nil {
		return terms, fmt.Errorf("paid_through%s %w", quoteWord(row.PaidThrough), err)
	}
	// 18.00 could be dollars, or cents that a spreadsheet has formatted.
	if terms.Credit, err = strconv.ParseInt(cmp.Or(row.Credit, "0"), 10, 64); err != nil || terms.Credit < 0 || terms.Credit > maxCredit {
		return terms, fmt.Errorf("the credit%s must be a whole number of the currency's smallest unit, from 0 to %d: 1800 for $18.00", quoteWord(row.Credit), maxCredit)
	}
	var ok bool
	if terms.Comped, ok = yesOrNo(row.Comped); !ok {
		return terms, fmt.Errorf("comped%s must be true or false", quoteWord(row.Comped))
	}
	terms.email = row.Email
	if address, err := mail.ParseAddress(row.Email); row.Email != "" && (err != nil || address.Address != row.Email || len(row.Email) > maxEmailBytes) {
		return terms, errors.New("the email must be a plain email address")
	}
	return terms, nil
}

// readPaidThrough counts a day that is named as paid to its end.
func readPaidThrough(text string, now billing.Time) (billing.Time, error) {
	if text == "" {
		return 0, nil
	}
	switch moment, err := spelling.Time(text); {
	case err != nil:
		return 0, err
	case moment.Time.Unix() < earliestPaid:
		return 0, errors.New("is before 2002, or a spreadsheet's count of days: write it as in 2027-01-31")
	case moment.Time.After(now.UTC().AddDate(maxPaidYears, 0, 0)):
		return 0, fmt.Errorf("is more than %d years ahead; for a tenant who never pays, use comped", maxPaidYears)
	default:
		return billing.At(moment.Last()), nil
	}
}

// addTerms gives the command what the tenant lacks of its former terms, and says what is left out.
func (r *importRun) addTerms(command *billing.Import, t *billing.Tenant, given *holdings) {
	if t.Email == (billing.Stamped[string]{}) {
		command.Email = given.terms.email
	}
	former := given.terms.FormerTerms
	if former.PaidThrough != 0 && t.FormerTerms.PaidThrough == 0 && (t.BilledSinceImport() || r.subscribes(cmp.Or(command.Customer, t.Customer.ID))) {
		former.PaidThrough = 0
		r.note(t.ID, "it is billed through Stripe already, so the paid_through of %s is left out", given.termsSource)
	}
	switch t.FormerTerms {
	case billing.FormerTerms{}:
		command.PaidThrough, command.Credit, command.Comped = former.PaidThrough, former.Credit, former.Comped
	case former:
	default:
		if given.termsSource != "" {
			r.note(t.ID, "paid_through, credit and comped are imported once, so the other values of %s are left out", given.termsSource)
		}
	}
}

// Prospect is what an imported tenant will be charged.
type Prospect struct {
	Tenant billing.TenantID `json:"tenant"`
	billing.Outlook
	Comped bool `json:"comped"`
	// Held says that only a subscription which Stripe has already is charged, until the hold ends.
	Held bool `json:"held"`
}

func (r *importRun) foreseeCharges(f *forecast) {
	t := f.Tenant
	prospect := Prospect{Tenant: t.ID, Outlook: billing.Foresee(f.State, f.policy, f.now), Comped: t.Comped, Held: t.Held}
	if t.Held {
		prospect.Now = 0
	}
	if t.Held && t.Subscription == nil {
		prospect.Renewals = []billing.Renewal{}
	}
	r.report.Charges = append(r.report.Charges, prospect)
}
