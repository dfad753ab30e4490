package containerregistry

import (
	"strings"

	"github.com/acre-emulator/acre/internal/registry/content"
)

// isRepositoryPattern accepts a repository's name, a name followed by /*, or * alone.
func isRepositoryPattern(text string) bool {
	return text == "*" || content.ValidName(strings.TrimSuffix(text, "/*"))
}

// isImageName accepts repository and repository:tag.
func isImageName(text string) bool {
	repository, tag, tagged := strings.Cut(text, ":")
	return content.ValidName(repository) && (!tagged || content.ValidTag(tag))
}

// isImageReference accepts an image's name, and repository@digest.
func isImageReference(text string) bool {
	repository, digest, byDigest := strings.Cut(text, "@")
	if !byDigest {
		return isImageName(text)
	}
	_, err := content.ParseDigest(digest)
	return err == nil && content.ValidName(repository)
}
