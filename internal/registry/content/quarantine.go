package content

import (
	"context"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/opencontainers/go-digest"
)

// QuarantineState is the verdict on a manifest. It is empty for one pushed while the policy was off.
type QuarantineState string

// The states.
const (
	QuarantinePending QuarantineState = "Pending"
	QuarantinePassed  QuarantineState = "Passed"
	QuarantineFailed  QuarantineState = "Failed"
)

// withholds reports whether a manifest in that state is for quarantine readers only.
// One that was pushed before the policy was turned on needs a verdict too.
func (r Repo) withholds(state QuarantineState) bool {
	return r.Quarantines() && state != QuarantinePassed
}

func (r Repo) quarantineError(d digest.Digest) error {
	return &LockedError{
		Reason: fmt.Sprintf("%s@%s is in quarantine", r.Name, d),
		Fix:    fmt.Sprintf(`as an AcrQuarantineWriter, PATCH /acr/v1/%s/_manifests/%s with {"quarantineState":"Passed"}`, r.Name, d),
	}
}

// settleQuarantine records a verdict. Passing is the push that the quarantine held back.
func (c *change) settleQuarantine(ctx context.Context, manifest *ManifestInfo, update ManifestUpdate) error {
	if details := update.QuarantineDetails; details != nil {
		if !utf8.ValidString(*details) || strings.ContainsRune(*details, 0) {
			return fmt.Errorf("%w: quarantineDetails must be text", ErrAttributeInvalid)
		}
		manifest.QuarantineDetails = *details
	}
	switch update.Quarantine {
	case "":
		return nil
	case QuarantinePassed, QuarantineFailed:
	default:
		return fmt.Errorf("%w: quarantineState must be %s or %s", ErrAttributeInvalid, QuarantinePassed, QuarantineFailed)
	}
	withheld := c.repo.withholds(manifest.Quarantine)
	manifest.Quarantine = update.Quarantine
	if withheld && update.Quarantine == QuarantinePassed {
		return c.announce(ctx, Pushed, *manifest, manifest.Tags...)
	}
	return nil
}
