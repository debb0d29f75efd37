package doctor

import "context"

func (d Doctor) mail(ctx context.Context, r *report) {
	if !d.needs(r, "SMTP_URL", "MAIL_FROM") {
		return
	}
	sender, err := d.App.Mail()
	if err == nil && sender == nil {
		r.ok("SMTP_URL is not set, so notices go by DM only.")
		return
	}
	if err == nil {
		err = sender.Check(ctx)
	}
	if err != nil {
		r.fail("Mend SMTP_URL: see docs/notices.md.", "No email can be sent: %v.", err)
		return
	}
	r.ok("The mail server answers and lets Purser in. Nothing was sent.")
}
