package cli

import (
	"runtime"
	"runtime/debug"

	"github.com/purser-billing/purser/stripe"
)

type versionVerb struct{ output }

func (v versionVerb) Run(s *session) error {
	result := struct {
		Version   string `json:"version"`
		Go        string `json:"go"`
		StripeAPI string `json:"stripe_api"`
	}{s.Version, runtime.Version(), stripe.APIVersion}
	// go install sets no linker flags, but records the commit.
	if build, ok := debug.ReadBuildInfo(); ok && result.Version == "" {
		result.Version = build.Main.Version
	}
	return v.print(s, result, func() { s.printf("purser %s (%s, Stripe API %s)\n", result.Version, result.Go, result.StripeAPI) })
}
