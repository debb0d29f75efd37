package stripetest

// DisputeStatus is where a dispute stands.
type DisputeStatus string

// The statuses of a dispute. Won and lost are final.
const (
	NeedsResponse DisputeStatus = "needs_response"
	UnderReview   DisputeStatus = "under_review"
	Won           DisputeStatus = "won"
	Lost          DisputeStatus = "lost"
)

type dispute struct {
	header
	Amount             int64         `json:"amount"`
	Charge             string        `json:"charge"`
	Currency           string        `json:"currency"`
	IsChargeRefundable bool          `json:"is_charge_refundable"`
	Metadata           metadata      `json:"metadata"`
	PaymentIntent      string        `json:"payment_intent"`
	Reason             string        `json:"reason"`
	Status             DisputeStatus `json:"status"`

	charge *charge
}

// SetDispute opens a dispute over what is left of an invoice's card payment, or moves the one that
// there is, and returns its ID.
func (s *Simulator) SetDispute(invoiceID string, status DisputeStatus) (string, error) {
	s.enter()
	defer s.mu.Unlock()
	inv, err := find[*invoice](s, "invoice", invoiceID, "")
	if err != nil {
		return "", err
	}
	ch := inv.charge()
	switch {
	case status != NeedsResponse && status != UnderReview && status != Won && status != Lost:
		return "", invalid("status", "The status must be %s, %s, %s or %s.", NeedsResponse, UnderReview, Won, Lost)
	case ch == nil || ch.Refunded && ch.dispute == nil:
		return "", invalid("invoice", "The invoice has no card payment to dispute.")
	case ch.dispute == nil:
		s.openDispute(ch)
	}
	return ch.dispute.ID, s.moveDispute(ch.dispute, status)
}

func (s *Simulator) openDispute(ch *charge) {
	d := &dispute{
		header: s.newHeader("du", "dispute"), Amount: ch.Amount - ch.AmountRefunded, Charge: ch.ID, Currency: ch.Currency,
		Metadata: metadata{}, PaymentIntent: ch.PaymentIntent, Reason: "general", Status: NeedsResponse, charge: ch,
	}
	ch.Disputed, ch.dispute = true, d
	s.store(d)
	enlist(&s.disputes, d)
	emit(s, d, "charge.dispute.created", "charge.dispute.funds_withdrawn")
}

func (s *Simulator) moveDispute(d *dispute, status DisputeStatus) error {
	if d.Status == status {
		return nil
	}
	if d.Status == Won || d.Status == Lost {
		return invalid("status", "The dispute is already %s.", d.Status)
	}
	before := copyOf(d)
	switch d.Status, d.IsChargeRefundable = status, status == Won; status {
	case Won:
		emit(s, d, "charge.dispute.closed", "charge.dispute.funds_reinstated")
	case Lost:
		emit(s, d, "charge.dispute.closed")
	case NeedsResponse, UnderReview:
		emitUpdate(s, before, d, "charge.dispute.updated")
	}
	return nil
}

// closeDispute concedes it.
func (s *Simulator) closeDispute(id string, _ noParams) (*dispute, error) {
	d, err := find[*dispute](s, "dispute", id, "")
	if err != nil {
		return nil, err
	}
	return d, s.moveDispute(d, Lost)
}

type listDisputesParams struct {
	listParams
	chargeParams
}

func (s *Simulator) listDisputes(_ string, p listDisputesParams) (list[*dispute], error) {
	disputes := s.disputes
	if p.chargeParams != (chargeParams{}) {
		ch, err := s.namedCharge(p.chargeParams)
		if err != nil {
			return list[*dispute]{}, err
		}
		if disputes = nil; ch != nil && ch.dispute != nil {
			disputes = []*dispute{ch.dispute}
		}
	}
	return page(s, "/v1/disputes", disputes, p.listParams, nil)
}
