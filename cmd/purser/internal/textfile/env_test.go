package textfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/purser-billing/purser/cmd/purser/internal/textfile"
)

func TestParseEnvValues(t *testing.T) {
	for text, want := range map[string]string{
		"MY_KEY=a b":                          "a b",
		"  my_key = a b  ":                    "a b",
		"export MY_KEY=a":                     "a",
		"SET My_Key=a":                        "a",
		`$env:MY_KEY = "a"`:                   "a",
		"\u200bMY_KEY\u00a0=\u00a0a\u200b":    "a",
		"MY_KEY=":                             "",
		"MY_KEY= # fill this in":              "",
		"MY_KEY=a\t# note":                    "a",
		"MY_KEY=#a#b":                         "#a#b",
		"MY_KEY=x://h?a=1&b=$2":               "x://h?a=1&b=$2",
		`MY_KEY=" a # b " # note`:             " a # b ",
		`MY_KEY="say \"hi\" \\"`:              `say "hi" \`,
		`MY_KEY="C:\new\table"`:               `C:\new\table`,
		`MY_KEY='${a} "b" \'`:                 `${a} "b" \`,
		"MY_KEY=“café”":                       "café",
		"MY_KEY=it's":                         "it's",
		"MY_KEY=a\nmy_key='a'":                "a",
		"MY_KEY=\nMY_KEY=a":                   "a",
		"#MY_KEY=b\n;MY_KEY=c\n\n \nMY_KEY=a": "a",
		"Purser settings:\n=====\nMY_KEY=a":   "a",
		"```sh\n[billing]\nMY_KEY=a\n```":     "a",
	} {
		got, err := textfile.ParseEnv(text)
		if diff := cmp.Diff(map[string]string{"MY_KEY": want}, got); err != nil || diff != "" {
			t.Errorf("%q: %v\n%s", text, err, diff)
		}
	}
}

func TestParseEnvRefuses(t *testing.T) {
	for name, c := range map[string]struct {
		text string
		want []string
	}{
		"two values":       {"A=" + secret + "\n\na=" + secret + "x", []string{"line 3", "A has another value on line 1"}},
		"set then emptied": {"A=" + secret + "\nA=", []string{"line 2", "line 1"}},
		"colon":            {"MY_KEY: " + secret, []string{"line 1", "KEY=value"}},
		"space":            {"MY_KEY " + secret, []string{"line 1", "KEY=value"}},
		"colon and a URL":  {"URL: x://h?secret=" + secret, []string{"line 1", "KEY=value"}},
		"wrapped value":    {"A=first\n" + secret, []string{"line 2", "KEY=value"}},
		"unclosed quote":   {`A="` + secret, []string{"line 1", `closing "`}},
		"after the quote":  {`A="a"` + secret, []string{"line 1", "after the closing quote"}},
		"expansion":        {"A=${" + secret + "}", []string{"line 1", "not expanded"}},
		"several faults":   {"A='\nB=1\nC_D", []string{"line 1", "line 3"}},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := textfile.ParseEnv(c.text)
			wantError(t, err, c.want...)
		})
	}
}

func TestParseEnvBoundsItsError(t *testing.T) {
	_, err := textfile.ParseEnv(strings.Repeat("a_b\n", 1000))
	if err == nil || strings.Count(err.Error(), "\n")+1 != 20 {
		t.Errorf("want 20 problems, got %v", err)
	}
}

func FuzzParseEnv(f *testing.F) {
	f.Add("Title\nexport a = 'b' # c\nD=\"e\\\"\"\n")
	f.Add("A=“b”\nA=b\n[c]\nD=#")
	f.Fuzz(func(t *testing.T, text string) {
		values, err := textfile.ParseEnv(text)
		if err != nil || strings.Contains(text, "$") {
			return
		}
		var written strings.Builder
		for key, value := range values {
			fmt.Fprintf(&written, "%s=\"%s\"\n", key, strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(value))
		}
		again, err := textfile.ParseEnv(written.String())
		if diff := cmp.Diff(values, again); err != nil || diff != "" {
			t.Fatalf("written out and read again: %v\n%s", err, diff)
		}
	})
}
