package subscriptions_test

import (
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

func TestAPlanThatTheAPIHasChangedWinsOverTheSettingsFile(t *testing.T) {
	p := start(t, pursertest.Options{})
	p.Admin().Put("/admin/plans/basic", `{"name": "From the API"}`).OK()
	p.Options.Config = "[[plans]]\nid = \"basic\"\nname = \"From the file\"\n[[plans]]\nid = \"growth\"\nname = \"Also from the file\"\n"
	p.Restart()
	p.Settle()
	for plan, want := range map[string]string{"basic": "From the API", "growth": "Also from the file"} {
		pursertest.Same(t, "the name of "+plan, pursertest.Data[struct{ Name string }](p.Nobody().Get("/plans/"+plan)).Name, want)
	}
}
