package cli

import (
	"fmt"
	"reflect"

	"github.com/alecthomas/kong"

	"github.com/purser-billing/purser/cmd/purser/internal/settings"
)

// expandPaths reads ~ in each flag and argument that names a file or a folder.
func expandPaths(parsed *kong.Context) error {
	var paths []*kong.Value
	for _, flag := range parsed.Flags() {
		if settings.IsPath(flag.PlaceHolder) {
			paths = append(paths, flag.Value)
		}
	}
	for _, step := range parsed.Path {
		if step.Positional != nil && step.Positional.Name == "file" {
			paths = append(paths, step.Positional)
		}
	}
	for _, value := range paths {
		if value.Target.Kind() != reflect.String {
			continue
		}
		path, err := settings.ExpandPath(value.Target.String())
		if err != nil {
			return fmt.Errorf("%s %w", value.ShortSummary(), err)
		}
		value.Target.SetString(path)
	}
	return nil
}
