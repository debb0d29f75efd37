package compat_test

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/purser-billing/purser/cmd/purser/internal/pursertest"
)

const module = "github.com/purser-billing/purser/"

func TestGoAPIOnlyGrows(t *testing.T) {
	var lines []string
	for _, pkg := range publicPackages(t) {
		lines = append(lines, exported(pkg)...)
	}
	onlyGrows(t, "api.txt", lines)
}

// publicPackages loads all that another module can import, from the compiler's own export data.
func publicPackages(t *testing.T) (packages []*types.Package) {
	t.Helper()
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}",
		"./billing/...", "./deploy/...", "./events/...", "./store/...", "./stripe/...", "./wallet/...")
	list.Dir, list.Stderr = root, os.Stderr
	files := map[string]string{}
	for line := range strings.Lines(string(pursertest.Must(list.Output())(t))) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		files[path] = file
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
	for path, file := range files {
		if strings.HasPrefix(path, module) && !strings.Contains(path, "/internal/") && file != "" {
			packages = append(packages, pursertest.Must(loader.Import(path))(t))
		}
	}
	return packages
}

// exported has a line for each promise of a package. A compatible change only adds lines.
func exported(pkg *types.Package) (lines []string) {
	name := func(t types.Type) string {
		return types.TypeString(withoutParameterNames(t), func(other *types.Package) string {
			if other == pkg {
				return ""
			}
			return strings.TrimPrefix(other.Path(), module)
		})
	}
	add := func(format string, args ...any) {
		lines = append(lines, strings.TrimPrefix(pkg.Path(), module)+": "+fmt.Sprintf(format, args...))
	}
	for _, id := range pkg.Scope().Names() {
		if !token.IsExported(id) {
			continue
		}
		switch object := pkg.Scope().Lookup(id).(type) {
		case *types.Const:
			add("const %s %s", id, name(object.Type()))
			if _, enumerated := object.Type().(*types.Named); enumerated {
				add("const %s = %s", id, object.Val().ExactString())
			}
		case *types.Var:
			add("var %s %s", id, name(object.Type()))
		case *types.Func:
			add("%s %s", id, name(object.Type()))
		case *types.TypeName:
			describeType(object, name, add)
		}
	}
	return lines
}

func describeType(object *types.TypeName, name func(types.Type) string, add func(string, ...any)) {
	id := object.Name()
	switch shape := object.Type().Underlying().(type) {
	case *types.Struct:
		add("type %s struct", id)
		for field := range shape.Fields() {
			if field.Exported() {
				add("field %s.%s %s", id, field.Name(), name(field.Type()))
			}
		}
	case *types.Interface:
		// A new method breaks whoever implements it, unless nobody else can.
		var methods []string
		for method := range shape.Methods() {
			methods = append(methods, method.Name())
		}
		if slices.ContainsFunc(methods, func(method string) bool { return !token.IsExported(method) }) {
			methods = []string{"sealed"}
		}
		add("type %s interface %v", id, methods)
	default:
		add("type %s %s", id, name(shape))
	}
	for receiver, kind := range map[string]types.Type{id: object.Type(), "*" + id: types.NewPointer(object.Type())} {
		for method := range types.NewMethodSet(kind).Methods() {
			if method.Obj().Exported() {
				add("method (%s).%s %s", receiver, method.Obj().Name(), name(method.Obj().Type()))
			}
		}
	}
}

func withoutParameterNames(t types.Type) types.Type {
	signature, ok := t.(*types.Signature)
	if !ok {
		return t
	}
	bare := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for variable := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", withoutParameterNames(variable.Type())))
		}
		return types.NewTuple(variables...)
	}
	return types.NewSignatureType(nil, nil, nil, bare(signature.Params()), bare(signature.Results()), signature.Variadic())
}

func TestGoAPIGuardCanFail(t *testing.T) {
	listing := func(source string) []string {
		files := token.NewFileSet()
		file := pursertest.Must(parser.ParseFile(files, "p.go", "package p\n"+source, 0))(t)
		return exported(pursertest.Must(new(types.Config).Check("p", files, []*ast.File{file}, nil))(t))
	}
	for _, c := range []struct {
		before, after string
		breaks        bool
	}{
		{"func F(a int) {}", "func F(b int) {}; func G() {}", false},
		{"func F(a int) {}", "func F(a int64) {}", true},
		{"func F() {}", "func f() {}", true},
		{"type T struct{ A, b int }", "type T struct{ A, C int }", false},
		{"type T struct{ A int }", "type T struct{ A string }", true},
		{"type T int; func (*T) M() {}", "type T int; func (T) M() {}", false},
		{"type T int; func (T) M() {}", "type T int; func (*T) M() {}", true},
		{"type I interface{ M() }", "type I interface{ M(); N() }", true},
		{"type I interface{ m() }", "type I interface{ m(); N() }", false},
		{`type S string; const A S = "a"`, `type S string; const A S = "b"`, true},
	} {
		if gone := missing(listing(c.before), listing(c.after)); (len(gone) > 0) != c.breaks {
			t.Errorf("%s, then %s: gone are %q", c.before, c.after, gone)
		}
	}
}
