package web

import (
	"bytes"
	"crypto/rand"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"go.uber.org/zap"
)

//go:embed templates assets
var files embed.FS

func serveAsset(w http.ResponseWriter, r *http.Request) {
	http.ServeFileFS(w, r, files, "assets/"+r.PathValue("file"))
}

// frame is what surrounds a page. Every view embeds it.
type frame struct {
	Title string
	// Notice says that something worked, and Problem why it did not.
	Notice, Problem string
	// Section is the console's current tab, and CSRF the token for its forms.
	Section, CSRF string
}

// view is the data of one page, and names the file in templates/pages that shows it.
type view interface{ page() string }

// parseTemplates gives each page its own copy of the shared parts.
func (s *site) parseTemplates() (map[string]*template.Template, error) {
	shared, err := template.New("").Funcs(formats).Funcs(template.FuncMap{
		"base":    func() string { return s.base },
		"brand":   func() string { return s.Name },
		"receipt": s.receiptLink,
		"nonce":   rand.Text,
	}).ParseFS(files, "templates/*.html")
	if err != nil {
		return nil, err
	}
	paths, err := fs.Glob(files, "templates/pages/*.html")
	if err != nil {
		return nil, err
	}
	pages := map[string]*template.Template{}
	for _, file := range paths {
		page, err := shared.Clone()
		if err == nil {
			_, err = page.ParseFS(files, file)
		}
		if err != nil {
			return nil, fmt.Errorf("parse %s: %w", file, err)
		}
		pages[strings.TrimSuffix(path.Base(file), ".html")] = page
	}
	return pages, nil
}

// render sends a whole page or none of it.
func (s *site) render(w http.ResponseWriter, status int, v view) {
	var body bytes.Buffer
	if err := s.templates[v.page()].ExecuteTemplate(&body, "document", v); err != nil {
		s.Logger.Error("A page could not be rendered", zap.String("page", v.page()), zap.Error(err))
		http.Error(w, "The page could not be shown.", http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // a browser that has left cannot be told
}

// messageView is a page that says one thing, and may lead on.
type messageView struct {
	frame
	Text       string
	Link, Call string
}

func (messageView) page() string { return "message" }

func (s *site) tell(w http.ResponseWriter, status int, title, text string) {
	s.render(w, status, messageView{frame: frame{Title: title}, Text: text})
}

func (s *site) notFound(w http.ResponseWriter, _ *http.Request) {
	s.tell(w, http.StatusNotFound, "There is no such page", "Check that the address is complete.")
}

// unavailable answers for a failure of our own.
func (s *site) unavailable(w http.ResponseWriter, r *http.Request, err error) {
	s.logFailure(r, err)
	s.tell(w, http.StatusServiceUnavailable, "Billing is not available right now", "Please try again in a minute.")
}

// logFailure names the route rather than the path, which may hold a link's token.
func (s *site) logFailure(r *http.Request, err error) {
	if r.Context().Err() == nil {
		s.Logger.Error("A page failed", zap.String("route", r.Pattern), zap.Error(err))
	}
}
