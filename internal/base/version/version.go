// Package version says which build of acre this is.
package version

import "runtime/debug"

const module = "github.com/acre-emulator/acre"

// stamp is set by the linker in release builds.
var stamp string

// String returns the release's version, or else the module's as the Go toolchain recorded it.
func String() string {
	if stamp != "" {
		return stamp
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Version != "" {
				return m.Version
			}
		}
	}
	return "(devel)"
}
