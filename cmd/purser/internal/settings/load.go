package settings

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/zap/zapcore"

	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/ops"
	"github.com/purser-billing/purser/billing/robot"
	"github.com/purser-billing/purser/wallet"
)

const minTokenLength = 16

var (
	stripeKeyPattern     = regexp.MustCompile(`^[sr]k_[!-~]+$`)
	webhookSecretPattern = regexp.MustCompile(`^whsec_[!-~]+$`)
	pricePattern         = regexp.MustCompile(`^price_[A-Za-z0-9_-]{1,200}$`)
	tokenPattern         = regexp.MustCompile(`^[!-~]{1,512}$`)
	domainPattern        = regexp.MustCompile(`(?i)^([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z]([a-z0-9-]*[a-z0-9])$`)
)

type loader struct {
	Values
	kept     Kept
	to       Settings
	problems Problems
}

// require records a problem unless ok, which it returns.
func (l *loader) require(ok bool, setting, message string) bool {
	if !ok {
		l.problems = append(l.problems, Problem{setting, message})
	}
	return ok
}

func (l *loader) logging() {
	level, err := zapcore.ParseLevel(strings.ToLower(l.LogLevel))
	if l.require(err == nil && level <= zapcore.ErrorLevel, "PURSER_LOG_LEVEL", "must be debug, info, warn or error") {
		l.to.LogLevel = level
	}
	l.to.LogJSON = strings.EqualFold(l.LogFormat, "json")
	l.require(l.to.LogJSON || l.LogFormat == "" || strings.EqualFold(l.LogFormat, "text"), "PURSER_LOG_FORMAT", "must be text or json")
}

func (l *loader) stripe() {
	if l.require(l.StripeSecretKey != "", "STRIPE_SECRET_KEY", "is not set (to try Purser without Stripe, run purser demo)") &&
		l.require(stripeKeyPattern.MatchString(l.StripeSecretKey), "STRIPE_SECRET_KEY", "must be a secret key (sk_...) or a restricted key (rk_...)") {
		l.to.StripeKey = l.StripeSecretKey
	}
	l.to.StripeAPIBase = l.baseURL("STRIPE_API_BASE", l.StripeAPIBase)
	l.require(!strings.HasSuffix(l.to.StripeAPIBase, "/v1"), "STRIPE_API_BASE", "must not end in /v1")
}

func (l *loader) webhooks() {
	secrets := list(l.StripeWebhookSecret)
	malformed := slices.ContainsFunc(secrets, func(secret string) bool { return !webhookSecretPattern.MatchString(secret) })
	if l.require(len(secrets) > 0, "STRIPE_WEBHOOK_SECRET", "is not set") &&
		l.require(!malformed, "STRIPE_WEBHOOK_SECRET", "must be a signing secret (whsec_...), or several with commas between") {
		l.to.WebhookSecrets = secrets
	}
}

func (l *loader) lightning() {
	l.to.PriceURL = l.baseURL("PURSER_PRICE_URL", l.PriceURL)
	if strings.EqualFold(l.NWCURL, "off") || !l.require(l.NWCURL != "", "NWC_URL", "is not set (off means cards only)") {
		return
	}
	if system, err := wallet.ParseURL(l.NWCURL); l.require(err == nil, "NWC_URL", fmt.Sprintf("is neither off nor usable: %v", err)) {
		l.to.Wallet = &system
	}
}

func (l *loader) privateRelays() {
	l.to.AllowPrivateRelays = l.toggle("PURSER_ALLOW_PRIVATE_RELAYS", string(l.AllowPrivateRelays), false)
}

// toggle reads a setting that is on or off.
func (l *loader) toggle(setting, text string, unset bool) bool {
	word := strings.ToLower(text)
	on, off := slices.Contains([]string{"true", "1", "yes", "on"}, word), slices.Contains([]string{"false", "0", "no", "off"}, word)
	l.require(on || off || word == "", setting, "must be true or false")
	return on || unset && !off
}

func (l *loader) nats() {
	servers := list(l.NATSURL)
	l.require(!slices.ContainsFunc(servers, func(server string) bool { return !isNATSURL(server) }) && (len(servers) > 0 || l.NATSURL == ""),
		"NATS_URL", "must be one or more URLs such as nats://user:password@host:4222")
	if l.NATSCreds != "" && l.require(l.NATSURL != "", "NATS_CREDS", "needs NATS_URL") {
		info, err := os.Stat(l.NATSCreds)
		l.require(err == nil && !info.IsDir(), "NATS_CREDS", "must be the path of a file that exists")
	}
	replicas, err := strconv.Atoi(cmp.Or(l.NATSReplicas, "1"))
	if l.require(err == nil && replicas >= 1 && replicas <= 5, "NATS_REPLICAS", "must be from 1 to 5") {
		l.require(replicas == 1 || l.NATSURL != "", "NATS_REPLICAS", "must be 1 with the embedded NATS")
	}
	l.require(l.NATSListen == "" || isHostPort(l.NATSListen), "NATS_LISTEN", "must be a host and port, such as 127.0.0.1:4222")
	l.to.NATSURL, l.to.NATSCreds, l.to.NATSReplicas, l.to.NATSListen = strings.Join(servers, ","), l.NATSCreds, replicas, l.NATSListen
}

func (l *loader) database() {
	if l.to.DatabaseURL = l.DatabaseURL; l.DatabaseURL != "" {
		_, err := pgxpool.ParseConfig(l.DatabaseURL)
		l.require(err == nil, "DATABASE_URL", "must be a URL such as postgres://user:password@host/purser")
	}
}

func (l *loader) secret() {
	const form = "must be 64 hex digits (purser keygen makes one)"
	if l.Secret == "" {
		l.require(l.NATSURL == "" || l.kept.Secret, "PURSER_SECRET", "is not set, and with NATS_URL all processes must share one (purser keygen makes one)")
	} else if secret, ok := ParseSecret(l.Secret); l.require(ok, "PURSER_SECRET", form) {
		l.to.Secret = &secret
	}
	for i, text := range list(l.OldSecrets) {
		if secret, ok := ParseSecret(text); l.require(ok, "PURSER_OLD_SECRETS", fmt.Sprintf("entry %d must be 64 hex digits", i+1)) {
			l.to.OldSecrets = append(l.to.OldSecrets, secret)
		}
	}
}

func (l *loader) listener() {
	l.to.Listen = cmp.Or(l.Listen, "127.0.0.1:8080")
	l.require(isHostPort(l.to.Listen), "PURSER_LISTEN", "must be a host and port, such as 127.0.0.1:8080")
	if l.to.AdminToken = l.AdminToken; l.AdminToken == "" {
		l.require(l.NATSURL == "" || l.kept.AdminToken, "PURSER_ADMIN_TOKEN", "is not set, and with NATS_URL it is not generated (purser keygen makes one)")
	} else {
		l.require(tokenPattern.MatchString(l.AdminToken), "PURSER_ADMIN_TOKEN", "must be at most 512 ASCII characters, without spaces")
	}
	for i, text := range list(l.Admins) {
		pubkey, err := ops.ParseTenant(text)
		if l.require(err == nil, "PURSER_ADMINS", fmt.Sprintf("entry %d must be a pubkey, as 64 hex digits or an npub", i+1)) {
			l.to.Admins = append(l.to.Admins, pubkey)
		}
	}
}

func (l *loader) robot() {
	if l.RobotSecret == "" {
		return
	}
	config := robot.Config{
		Secret: l.RobotSecret, Name: l.RobotName, Description: l.RobotDescription, Picture: l.RobotPicture,
		OutboxRelays: list(l.RobotOutboxRelays), IndexerRelays: list(l.RobotIndexerRelays), MessagingRelays: list(l.RobotMessagingRelays),
		AllowPrivateRelays: l.to.AllowPrivateRelays, NIP04Fallback: l.toggle("ROBOT_NIP04", l.RobotNIP04, true),
	}
	if _, err := robot.New(config); l.require(err == nil, "ROBOT_SECRET", fmt.Sprintf("and ROBOT_*_RELAYS make no usable identity: %v", err)) {
		l.to.Robot = &config
	}
}

func (l *loader) policy() {
	l.to.PublicURL = l.baseURL("PURSER_PUBLIC_URL", l.PublicURL)
	defaults := billing.DefaultPlans(l.price("STRIPE_PRICE_BASIC", l.StripePriceBasic), l.price("STRIPE_PRICE_GROWTH", l.StripePriceGrowth))
	if l.Config == "" {
		l.to.Plans = defaults
		l.require(l.StripePriceBasic == "" || l.StripePriceBasic != l.StripePriceGrowth, "STRIPE_PRICE_GROWTH", "must differ from STRIPE_PRICE_BASIC")
		return
	}
	var faults []string
	l.to.File, l.to.Plans, faults = readFile(l.Config, l.to.File, defaults)
	for _, fault := range faults {
		l.require(false, "PURSER_CONFIG", fault)
	}
}

func (l *loader) price(setting, id string) billing.PriceID {
	if !l.require(id == "" || pricePattern.MatchString(id), setting, "must be a price ID (price_...)") {
		return ""
	}
	return billing.PriceID(id)
}

// baseURL returns an optional URL that paths can be appended to.
func (l *loader) baseURL(setting, text string) string {
	if !l.require(text == "" || isBaseURL(text), setting, "must be an http or https URL, without a user, query or fragment") {
		return ""
	}
	return strings.TrimRight(text, "/")
}

// WeakAdminToken reports whether the operator's token is short enough to be guessed.
func (s Settings) WeakAdminToken() bool {
	return s.AdminToken != "" && len(s.AdminToken) < minTokenLength
}

// ParseSecret reads 64 hex digits.
func ParseSecret(text string) ([32]byte, bool) {
	secret, err := hex.DecodeString(text)
	if err != nil || len(secret) != 32 {
		return [32]byte{}, false
	}
	return [32]byte(secret), true
}

func list(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

func isBaseURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != "" && u.User == nil && !strings.ContainsAny(text, "?# ")
}

func isNATSURL(text string) bool {
	if !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	u, err := url.Parse(text)
	return err == nil && u.Hostname() != "" && slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme)
}

func isHostPort(text string) bool {
	_, port, err := net.SplitHostPort(text)
	_, portErr := strconv.ParseUint(port, 10, 16)
	return err == nil && portErr == nil
}

// isPublicDomain leaves out addresses, bare host names and names that are only local.
func isPublicDomain(host string) bool {
	top := strings.ToLower(host[strings.LastIndex(host, ".")+1:])
	return domainPattern.MatchString(host) && !slices.Contains([]string{"localhost", "local", "internal", "lan", "onion"}, top)
}
