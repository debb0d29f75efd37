package billing

import (
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
)

// The names below are stored in the log. They never change.
var bodies = newCodec(map[string]Body{
	"relay.activity":   Activity{},
	"activity.refused": ActivityRefused{},
	"activity.unknown": ActivityUnknown{},
	"lightning.cue":    PaymentCue{},

	"settings.configure":     Configure{},
	"plan.save":              SavePlan{},
	"plan.set_active":        SetPlanActive{},
	"plan.delete":            DeletePlan{},
	"tenant.register":        Register{},
	"tenant.import":          Import{},
	"tenant.refresh":         Refresh{},
	"tenant.set_email":       SetEmail{},
	"tenant.set_wallet":      SetWallet{},
	"tenant.set_discount":    SetDiscountType{},
	"tenant.set_comped":      SetComped{},
	"tenant.suspend":         Suspend{},
	"tenant.restore":         Restore{},
	"tenant.extend_grace":    ExtendGrace{},
	"customer.request":       RequestCustomer{},
	"subscription.set_plan":  SetPlan{},
	"subscription.set_seats": SetSeats{},
	"subscription.coupon":    SetCoupon{},
	"subscription.end":       EndSubscription{},
	"subscription.resume":    ResumeSubscription{},
	"subscription.pause":     SetPaused{},
	"subscription.trial":     ExtendTrial{},
	"checkout.request":       RequestCheckout{},
	"portal.request":         RequestPortal{},
	"card.request":           RequestCardChange{},
	"bolt11.request":         RequestBolt11{},
	"invoice_page.request":   RequestInvoicePage{},
	"topup.request":          RequestTopUp{},
	"credit.give":            GiveCredit{},
	"usage.waive":            WaiveOverage{},
	"refund.request":         RequestRefund{},
	"attention.resolve":      ResolveAttention{},
	"attention.retry":        RetryAttention{},

	"prices.read":          PricesRead{},
	"customer.read":        CustomerRead{},
	"subscriptions.read":   SubscriptionsRead{},
	"invoices.read":        InvoicesRead{},
	"checkout.read":        CheckoutRead{},
	"invoice.previewed":    InvoicePreviewed{},
	"pending_items.read":   PendingItemsRead{},
	"returns.read":         ReturnsRead{},
	"coupon.found":         CouponFound{},
	"terms.reviewed":       TermsReviewed{},
	"ledger.prepared":      LedgerPrepared{},
	"ledger.opened":        LedgerOpened{},
	"ledger.closed":        LedgerClosed{},
	"usage.read":           UsageRead{},
	"usage.neared":         UsageNeared{},
	"usage.tallied":        UsageTallied{},
	"write.intended":       Intent{},
	"write.done":           WriteDone{},
	"write.refused":        WriteRefused{},
	"write.abandoned":      WriteAbandoned{},
	"call.failed":          CallFailed{},
	"bolt11.issued":        Bolt11Issued{},
	"topup.issued":         TopUpIssued{},
	"topup.held":           TopUpHeld{},
	"balance.low":          BalanceLow{},
	"bolt11.shown":         Bolt11Shown{},
	"bolt11.checked":       Bolt11Checked{},
	"lightning.checked":    LightningChecked{},
	"wallet.answered":      WalletAnswered{},
	"wallet.purged":        WalletPurged{},
	"collection.failed":    CollectionFailed{},
	"tenant.warned":        Warned{},
	"tenant.suspended":     Suspended{},
	"tenant.cleared":       Cleared{},
	"relays.plans_found":   PlansFound{},
	"relays.marked":        RelaysMarked{},
	"entitlements.changed": EntitlementsChanged{},
	"import.matched":       ImportMatched{},
	"request.answered":     RequestAnswered{},
	"notice.sealed":        NoticeSealed{},
	"notice.email_written": EmailWritten{},
	"notice.sent":          NoticeSent{},
	"notice.failed":        NoticeFailed{},
	"outbound.published":   Announced{},
	"outbound.posted":      WebhooksPosted{},
	"attention.reviewed":   AttentionReviewed{},
})

var writes = newCodec(map[string]Write{
	"customer.create":      CreateCustomer{},
	"customer.set_email":   UpdateEmail{},
	"customer.credit":      CreditBalance{},
	"card.change":          ChangeCard{},
	"subscription.create":  CreateSubscription{},
	"subscription.update":  UpdateSubscription{},
	"subscription.cancel":  CancelSubscription{},
	"subscription.migrate": MigrateSubscription{},
	"coupon.copy":          CopyCoupon{},
	"invoice.draft":        DraftInvoice{},
	"invoice.add_charges":  AddCharges{},
	"invoice.delete":       DeleteDraft{},
	"invoice.finalize":     FinalizeInvoice{},
	"invoice.take_over":    TakeOverInvoice{},
	"invoice.pay_card":     PayByCard{},
	"invoice.pay_wallet":   PayFromWallet{},
	"invoice.mark_paid":    MarkPaid{},
	"invoice.open_page":    OpenInvoicePage{},
	"invoice.pay_topup":    PayFromTopUp{},
	"invoice.reduce":       ReduceInvoice{},
	"checkout.open":        OpenCheckout{},
	"checkout.expire":      ExpireCheckout{},
	"portal.open":          OpenPortal{},
	"refund.create":        RefundCard{},
})

// Encode returns the type name and JSON under which a body is stored.
func Encode(body Body) (name string, data []byte, err error) { return bodies.encode(body) }

// Decode reverses [Encode]. What it cannot read becomes [Unreadable].
func Decode(name string, data []byte) Body {
	body, err := bodies.decode(name, data)
	if err != nil {
		return Unreadable{Reason: err.Error()}
	}
	return body
}

// EventTypes lists the names that [Decode] knows.
func EventTypes() []string { return slices.Sorted(maps.Keys(bodies.types)) }

// codec stores the implementations of an interface under fixed names.
type codec[T any] struct {
	types map[string]reflect.Type
	names map[reflect.Type]string
}

func newCodec[T any](samples map[string]T) codec[T] {
	c := codec[T]{types: map[string]reflect.Type{}, names: map[reflect.Type]string{}}
	for name, sample := range samples {
		c.types[name] = reflect.TypeOf(sample)
		c.names[reflect.TypeOf(sample)] = name
	}
	return c
}

func (c codec[T]) name(value T) string { return c.names[reflect.TypeOf(value)] }

func (c codec[T]) encode(value T) (string, []byte, error) {
	name := c.name(value)
	if name == "" {
		return "", nil, fmt.Errorf("%T is not stored", value)
	}
	data, err := json.Marshal(value)
	return name, data, err
}

func (c codec[T]) decode(name string, data []byte) (T, error) {
	var value T
	kind, ok := c.types[name]
	if !ok {
		return value, fmt.Errorf("unknown type %q", name)
	}
	target := reflect.New(kind)
	if err := json.Unmarshal(data, target.Interface()); err != nil {
		return value, fmt.Errorf("decode %s: %w", name, err)
	}
	value, _ = reflect.TypeAssert[T](target.Elem())
	return value, nil
}
