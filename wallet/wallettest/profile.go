package wallettest

import (
	"maps"
	"slices"
	"time"
)

// Profile is a real wallet, as far as its source shows how it differs from a faultless one.
// Where it misbehaves only sometimes, the profile always does.
type Profile string

// The profiles.
const (
	LNbits          Profile = "lnbits"           // funded by LND, CLN, Eclair or phoenixd
	LNbitsCustodial Profile = "lnbits-custodial" // funded by Alby, Blink, Boltz, Breez, NWC, Strike, ZBD, OpenNode or LNPay
	Coinos          Profile = "coinos"
	AlbyLDK         Profile = "alby-ldk"
	AlbyLND         Profile = "alby-lnd"
	AlbyCLN         Profile = "alby-cln"
	AlbyPhoenixd    Profile = "alby-phoenixd"
	AlbyCashu       Profile = "alby-cashu"
	AlbyBark        Profile = "alby-bark"
	Electrum        Profile = "electrum"
	Minibits        Profile = "minibits"
)

var (
	lnbits = []Fault{LNbitsLookups, DatedAtCreation, ExpiresInJob, NoNotifications, NIP04Only, FailsWhenEmpty, BadPreimage}
	alby   = []Fault{WholeSats, FeeReserve, NotIsolated}

	profiles = map[Profile][]Fault{
		LNbits:          lnbits,
		LNbitsCustodial: with(lnbits, IgnoresExpiry),
		Coinos:          {NeverExpired, TrustsInsiders, CoinosRecords, NoNotifications, NoInfoEvent, FailsWhenEmpty, BadPreimage},
		AlbyLDK:         with(alby, AcceptsLate, ChannelFee),
		AlbyLND:         alby,
		AlbyCLN:         alby,
		AlbyPhoenixd:    with(alby, IgnoresExpiry),
		AlbyCashu:       with(alby, IgnoresExpiry),
		AlbyBark:        with(alby, IgnoresExpiry),
		Electrum:        {NoInfoEvent},
		Minibits:        {IgnoresExpiry},
	}
)

func with(base []Fault, more ...Fault) []Fault { return slices.Concat(base, more) }

// Profiles returns every profile, sorted by name.
func Profiles() []Profile { return slices.Sorted(maps.Keys(profiles)) }

// SetProfile makes the wallet behave like a real one, whatever faults it is given besides.
// The empty profile ends that.
func (w *Wallet) SetProfile(profile Profile) {
	w.network.update(func(now time.Time) {
		w.profile = profile
		w.syncRelays(now)
	})
}

// Has reports whether the wallet has a fault, by itself or through its profile.
func (w *Wallet) Has(fault Fault) bool {
	w.network.mu.Lock()
	defer w.network.mu.Unlock()
	return w.has(fault)
}

func (w *Wallet) has(fault Fault) bool {
	return slices.Contains(w.faults, fault) || slices.Contains(profiles[w.profile], fault)
}
