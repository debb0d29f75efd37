package web

import (
	"github.com/purser-billing/purser/billing"
	"github.com/purser-billing/purser/billing/internal/commands"
)

func (s *site) setEmail(v *tenantVisit) {
	command, err := commands.SetEmail(v.field("email"))
	switch {
	case err != nil:
		s.finish(v, reject(billing.CodeInvalid, "give one plain email address, such as ada@example.com"), "")
	case command.Email == "":
		s.carryOut(v, command, "email-removed")
	default:
		s.carryOut(v, command, "email-saved")
	}
}
