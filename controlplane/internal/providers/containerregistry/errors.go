package containerregistry

import (
	"fmt"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// invalidProperty is the provider's refusal of a value, where Azure's own code for it is not known.
func invalidProperty(path, format string, args ...any) error {
	return armerror.InvalidParameter.Errorf("The value of %s is invalid: %s.", path, fmt.Sprintf(format, args...))
}

func skuNotSupported(sku resources.SKU) error {
	return armerror.SkuNotSupported.Errorf("The SKU %s is not supported.", sku)
}

// unsupported is the provider's refusal of features that do not go together.
func unsupported(format string, args ...any) error {
	return armerror.ProviderBadRequest.Errorf(format, args...)
}
