/** A made-up catalogue: each of six articles, from each of three brands, in two colours. */
export interface Product {
  sku: string;
  name: string;
  description: string;
  brand: string;
  category: string;
  tags: string[];
  price: number;
  inStock: boolean;
}

const ARTICLES = [
  {
    name: 'rain jacket',
    category: 'clothing',
    price: 90,
    tags: ['waterproof'],
    description: 'A light shell for hiking in wet weather.',
  },
  {
    name: 'down jacket',
    category: 'clothing',
    price: 160,
    tags: ['warm'],
    description: 'Keeps you warm on winter evenings.',
  },
  {
    name: 'hiking boots',
    category: 'shoes',
    price: 130,
    tags: ['waterproof', 'warm'],
    description: 'Stiff soles for rocky trails.',
  },
  {
    name: 'running shoes',
    category: 'shoes',
    price: 80,
    tags: [],
    description: 'Light and soft, for roads and dry trails.',
  },
  {
    name: 'tent',
    category: 'camping',
    price: 220,
    tags: ['waterproof'],
    description: 'Sleeps two, and stands up to wind and rain.',
  },
  {
    name: 'sleeping bag',
    category: 'camping',
    price: 110,
    tags: ['warm'],
    description: 'Filled with down, for frosty nights.',
  },
];

export const products: Product[] = ARTICLES.flatMap((article, a) =>
  ['Alder', 'Brook', 'Cairn'].flatMap((brand, b) =>
    ['green', 'red'].map((colour, c) => ({
      ...article,
      sku: `${brand[0]}${a}${c}`,
      name: `${brand} ${colour} ${article.name}`,
      brand,
      price: article.price + 15 * b + c,
      inStock: (a + b + c) % 4 !== 0,
    })),
  ),
);
