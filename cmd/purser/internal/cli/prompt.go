package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/term"

	"github.com/purser-billing/purser/cmd/purser/internal/setup"
)

// asker asks on the terminal, or is nil without one.
func (s *session) asker() setup.Asker {
	if s.Stdin == nil || !term.IsTerminal(int(s.Stdin.Fd())) {
		return nil
	}
	input := int(s.Stdin.Fd())
	terminal := term.NewTerminal(struct {
		io.Reader
		io.Writer
	}{s.Stdin, s.Stderr}, "")
	if width, height, err := term.GetSize(input); err == nil && width > 0 {
		_ = terminal.SetSize(width, height) // nothing is drawn yet, so it cannot fail
	}

	return func(ctx context.Context, explanation, prompt string, secret bool) (string, error) {
		cooked, err := term.MakeRaw(input)
		if err != nil {
			return "", err
		}
		defer func() { _ = term.Restore(input, cooked) }()
		fmt.Fprintf(terminal, "%s\n", explanation)

		type answer struct {
			text string
			err  error
		}
		answered := make(chan answer, 1)
		go func() {
			var a answer
			if secret {
				a.text, a.err = terminal.ReadPassword(prompt + " (not shown): ")
			} else {
				terminal.SetPrompt(prompt + ": ")
				a.text, a.err = terminal.ReadLine()
			}
			answered <- a
		}()
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case a := <-answered:
			fmt.Fprint(s.Stderr, "\r\n")
			if errors.Is(a.err, io.EOF) { // in raw mode, so is Ctrl-C
				return "", errors.New("stopped, and nothing was changed")
			}
			return a.text, a.err
		}
	}
}
