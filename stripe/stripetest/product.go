package stripetest

import "cmp"

type product struct {
	header
	Active            bool     `json:"active"`
	Images            none     `json:"images"`
	MarketingFeatures none     `json:"marketing_features"`
	Metadata          metadata `json:"metadata"`
	Name              string   `json:"name"`
	Updated           unix     `json:"updated"`
}

type productParams struct {
	ID       string              `form:"id"`
	Metadata clearable[metadata] `form:"metadata"`
	Name     string              `form:"name,required"`
}

func (s *Simulator) createProduct(_ string, p productParams) (*product, error) {
	if s.objects[p.ID] != nil {
		return nil, invalid("id", "Product already exists.").withCode("resource_already_exists")
	}
	sold := &product{header: s.newHeader("prod", "product"), Active: true, Metadata: newMetadata(p.Metadata), Name: p.Name, Updated: s.now}
	sold.ID = cmp.Or(p.ID, sold.ID)
	s.store(sold)
	s.products = append(s.products, sold)
	emit(s, sold, "product.created")
	return sold, nil
}

func (s *Simulator) updateProduct(id string, p activeParams) (*product, error) {
	sold, err := find[*product](s, "product", id, "")
	if err != nil {
		return nil, err
	}
	before := copyOf(sold)
	assign(&sold.Active, p.Active)
	emitUpdate(s, before, sold, "product.updated")
	return sold, nil
}

type listProductsParams struct {
	listParams
	activeParams
}

func (s *Simulator) listProducts(_ string, p listProductsParams) (list[*product], error) {
	return page(s, "/v1/products", s.products, p.listParams, func(sold *product) bool { return p.Active == nil || *p.Active == sold.Active })
}
